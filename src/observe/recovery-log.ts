import type { ResetEvent } from "../driver/tracepoints.ts";
import type { Simulation } from "../kernel/mod.ts";
import type { Observer } from "./tracepoints.ts";

/** A reset of an engine or of the whole GPU. */
export interface Reset {
  /** When the driver began it, or heard of it from GuC. */
  readonly atNs: number;
  /** The engine that hung. */
  readonly engine: string;
  /** What was reset. */
  readonly scope: "engine" | "gt";
  /** In the driver's words. */
  readonly reason: string;
  /** After `failed` the engine is as it was. After `wedged` every request fails. */
  readonly outcome: "recovered" | "failed" | "wedged";
  /** The client whose request was on the engine, as an index into the result's clients; null if there was none. */
  readonly client: number | null;
  /** That request's id in the request log. */
  readonly request: number | null;
}

/** A line of the kernel's log. */
export interface LogLine {
  /** When it was written. */
  readonly atNs: number;
  /** The line. */
  readonly text: string;
}

/** Keeps what went wrong in a run. */
export class RecoveryLog implements Observer {
  readonly resets: Reset[] = [];
  readonly dmesg: LogLine[] = [];
  readonly warnings = new Set<string>();
  readonly #sim: Simulation;

  constructor(sim: Simulation) {
    this.#sim = sim;
  }

  resetDone({ engine, scope, reason, outcome, culprit }: ResetEvent): void {
    const [client, request] = culprit?.origin ? [culprit.origin.owner.index, culprit.origin.id] : [null, null];
    this.resets.push({ atNs: this.#sim.now, engine: engine.name, scope, reason, outcome, client, request });
  }

  kernelLog(text: string): void {
    this.dmesg.push({ atNs: this.#sim.now, text });
  }

  warning(text: string): void {
    this.warnings.add(text);
  }
}
