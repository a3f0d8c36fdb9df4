import type { Simulation } from "../../kernel/mod.ts";
import type { Observer } from "../../observe/tracepoints.ts";

const MOST_BINS = 256;

/** How long something was on in each stretch of a run of unknown length: the bins double in width as needed. */
export class TimeBins {
  widthNs = 1000;
  onNs: number[] = new Array(MOST_BINS).fill(0);
  #sinceNs: number | null = null;

  set(on: boolean, nowNs: number): void {
    while (nowNs > this.widthNs * MOST_BINS) {
      this.onNs = this.onNs.map((_, bin, old) => (old[2 * bin] ?? 0) + (old[2 * bin + 1] ?? 0));
      this.widthNs *= 2;
    }
    for (let ns = this.#sinceNs ?? nowNs; ns < nowNs;) {
      const bin = Math.floor(ns / this.widthNs);
      const endNs = Math.min(nowNs, (bin + 1) * this.widthNs);
      this.onNs[bin] += endNs - ns;
      ns = endNs;
    }
    this.#sinceNs = on ? nowNs : null;
  }

  /** From 0 to 1, for each bin that begins before `endNs`. */
  shares(endNs: number): number[] {
    return this.onNs.slice(0, Math.ceil(endNs / this.widthNs))
      .map((ns, bin) => Math.min(1, ns / Math.min(this.widthNs, endNs - bin * this.widthNs)));
  }
}

/** Each engine's use over the whole run, in constant memory. */
export class EngineUse implements Observer {
  readonly busy: readonly TimeBins[];
  readonly batches: readonly TimeBins[];
  readonly #sim: Simulation;

  constructor(sim: Simulation, engineCount: number) {
    this.#sim = sim;
    this.busy = Array.from({ length: engineCount }, () => new TimeBins());
    this.batches = this.busy.map(() => new TimeBins());
  }

  engineBusy(engine: number, busy: boolean): void {
    this.busy[engine].set(busy, this.#sim.now);
  }

  payloadRunning(engine: number): void {
    this.batches[engine].set(true, this.#sim.now);
  }

  payloadStopped(engine: number): void {
    this.batches[engine].set(false, this.#sim.now);
  }

  runFinished(): void {
    for (const bins of [...this.busy, ...this.batches]) bins.set(false, this.#sim.now);
  }
}
