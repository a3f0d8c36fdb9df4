import type { Simulation } from "../../kernel/mod.ts";
import type { Observer } from "../../observe/tracepoints.ts";
import type { Plan } from "../../run/plan.ts";
import type { RunResult } from "../../run/result.ts";

export class HtmlReport {
  readonly observer: Observer = {};
  constructor(_sim: Simulation, _plan: Plan) {}
  /** `command` is the argument list that reproduces the run. */
  page(_result: RunResult, _command: readonly string[]): string {
    return "";
  }
}
