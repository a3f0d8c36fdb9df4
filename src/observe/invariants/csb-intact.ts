import type { Simulation } from "../../kernel/mod.ts";
import type { Observer } from "../tracepoints.ts";
import { Checker } from "./checker.ts";

/** The status buffer is never overrun: the driver reads each entry once, in order, as it was written. */
export class CsbIntact extends Checker implements Observer {
  protected readonly invariant = "csb-intact";
  readonly #unread: number[][] = [];

  constructor(sim: Pick<Simulation, "now">, readonly entries: number) {
    super(sim);
  }

  csbWritten(engine: number, status: number): void {
    // With every entry unread the two pointers would meet, and the buffer would look empty.
    if ((this.#unread[engine] ??= []).push(status) >= this.entries) this.fail(`engine ${engine} overruns its CSB`);
  }

  csbRead(engine: number, status: number): void {
    if (this.#unread[engine]?.shift() !== status) {
      this.fail(`a stale CSB entry of engine ${engine} is read`);
    }
  }
}
