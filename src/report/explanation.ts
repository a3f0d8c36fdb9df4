import type { RunResult } from "../run/result.ts";

export function explanationLines(_result: RunResult): string[] {
  return [];
}
