import type { Simulation, Timer } from "../../../kernel/mod.ts";
import type { Jiffies } from "../../jiffies.ts";

/** The slice in progress on an engine. One without end is pending too, so that a semaphore miss can still cut it short. */
export class Timeslice {
  state: "off" | "pending" | "expired" = "off";
  readonly #jiffies: Jiffies;
  readonly #timer: Timer;

  constructor(sim: Simulation, jiffies: Jiffies, onExpiry: () => void) {
    this.#jiffies = jiffies;
    this.#timer = sim.timer(() => {
      this.#stop("expired");
      onExpiry();
    });
  }

  begin(ns: number): void {
    if (ns === Infinity) return this.#stop("pending");
    this.state = "pending";
    this.#timer.armAt(Math.round(this.#jiffies.afterMs(ns / 1e6)));
  }

  /** False if no slice was pending. */
  cutShort(): boolean {
    if (this.state !== "pending") return false;
    this.#stop("expired");
    return true;
  }

  cancel(): void {
    this.#stop("off");
  }

  #stop(state: Timeslice["state"]): void {
    this.state = state;
    this.#timer.cancel();
  }
}
