import type { Simulation, Timer } from "../kernel/mod.ts";

/** The causes of an engine's interrupt, as bits of its identity register. */
export const Interrupt = { user: 1 << 0, error: 1 << 3, contextSwitch: 1 << 8, semaphoreWait: 1 << 11 } as const;

/** An engine's interrupt. Causes raised while one is on its way arrive with it. */
export class InterruptLine {
  handler: ((causes: number) => void) | null = null;
  #causes = 0;
  readonly #latencyNs: number;
  readonly #delivery: Timer;

  constructor(sim: Simulation, latencyNs: number, delivered: (causes: number) => void) {
    this.#latencyNs = latencyNs;
    this.#delivery = sim.timer(() => {
      const causes = this.#causes;
      this.#causes = 0;
      if (causes !== 0) delivered(causes);
      this.handler?.(causes);
    });
  }

  /** Drops the given causes, if they are on their way. */
  clear(causes: number): void {
    this.#causes &= ~causes;
  }

  raise(cause: number): void {
    this.#causes |= cause;
    this.#delivery.armIfIdle(this.#latencyNs);
  }
}
