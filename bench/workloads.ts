import { existsSync } from "node:fs";
import { join } from "node:path";

export const TRANSCODE = join(import.meta.dirname!, "../scenarios/transcode.wsim");

/** IGT's media_load_balance_fhd26u7.wsim, or null if it cannot be found. */
export function findMediaWorkload(skip: (text: string) => void): string | null {
  const path = join(Deno.env.get("I915SIM_CORPUS") ?? "", "wsim/media_load_balance_fhd26u7.wsim");
  if (existsSync(path)) return path;
  skip("fhd26u7: set I915SIM_CORPUS to a folder with IGT's workloads in wsim/");
  return null;
}
