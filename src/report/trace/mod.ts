import type { Simulation } from "../../kernel/mod.ts";
import type { Observer } from "../../observe/tracepoints.ts";
import type { Plan } from "../../run/plan.ts";

export const TRACE_FORMATS = ["json", "dat", "txt"] as const;

export interface TraceSink {
  write(text: string): void;
  writeBytes(bytes: Uint8Array): void;
  /** Replaces bytes that have been written. */
  rewrite(offset: number, bytes: Uint8Array): void;
}

export function traceWriter(
  _format: typeof TRACE_FORMATS[number],
  _sink: TraceSink,
  _sim: Simulation,
  _plan: Plan,
): Observer {
  return {};
}
