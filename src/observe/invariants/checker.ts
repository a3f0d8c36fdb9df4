import type { Simulation } from "../../kernel/mod.ts";
import { SimulationError } from "../../support/errors.ts";

/** Watches one invariant, through tracepoints alone. */
export abstract class Checker {
  protected abstract readonly invariant: string;

  constructor(protected readonly sim: Pick<Simulation, "now">) {}

  protected fail(what: string): never {
    throw new SimulationError("invariant", `invariant ${this.invariant} is broken at ${this.sim.now} ns: ${what}`);
  }
}
