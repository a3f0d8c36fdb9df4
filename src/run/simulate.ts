import type { RunOptions, Workload } from "./options.ts";
import type { RunResult } from "./result.ts";
import { Run } from "./run.ts";

/**
 * Runs one workload, or several side by side, until every client has finished.
 *
 * Throws an `InputError` for bad input, and a `SimulationError` if the run cannot finish.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { wsim } from "@i915sim/i915sim";
 * const balanced = wsim("M.1.VCS,B.1,1.VCS.1000.0.1");
 * const result = simulate(balanced, { clients: 2, repeat: 100, ideal: true });
 * assert.equal(result.workloadsPerSecond, 2000);
 * ```
 */
export function simulate(workload: Workload | readonly Workload[], options: RunOptions = {}): RunResult {
  return new Run(Array.isArray(workload) ? workload : [workload as Workload], options).finish();
}
