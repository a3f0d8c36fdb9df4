import { EventQueue } from "./event-queue.ts";
import { TimeError } from "./time.ts";

/**
 * A callback with at most one pending event. Arming, re-arming and cancelling allocate nothing.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { Simulation } from "@i915sim/i915sim/kernel";
 * const sim = new Simulation();
 * const timer: Timer = sim.timer(() => assert.equal(sim.now, 30));
 * timer.armAfter(10);
 * timer.armAfter(30);
 * sim.run();
 * assert.equal(sim.events, 1);
 * ```
 */
export interface Timer {
  /** Whether an event is pending. False inside the callback. */
  readonly armed: boolean;
  /** Fires at `atNs`, after every event already due then. Replaces a pending event. */
  armAt(atNs: number): void;
  /** Fires `delayNs` from now. Replaces a pending event. */
  armAfter(delayNs: number): void;
  /** Fires `delayNs` from now, unless an event is already pending. */
  armIfIdle(delayNs: number): void;
  /** Drops the pending event, if there is one. */
  cancel(): void;
}

/** The time and the pending events, shared by a simulation and its timers. */
export class Clock {
  now = 0;
  /** Never read. Writing it keeps the compiler from dropping a prefetch. */
  prefetched = false;
  readonly queue: EventQueue<QueuedTimer> = new EventQueue();

  checkTime(atNs: number): void {
    if (!(atNs >= this.now && Number.isSafeInteger(atNs))) throw new TimeError(atNs, this.now);
  }
}

const IDLE = -1;

export class QueuedTimer implements Timer {
  #slot = IDLE;
  readonly #clock: Clock;
  readonly #callback: () => void;

  constructor(clock: Clock, callback: () => void) {
    this.#clock = clock;
    this.#callback = callback;
  }

  get armed(): boolean {
    return this.#slot !== IDLE;
  }

  armAt(atNs: number): void {
    this.#clock.checkTime(atNs);
    if (this.#slot !== IDLE) this.#clock.queue.remove(this.#slot);
    this.#slot = this.#clock.queue.insert(this, atNs);
  }

  armAfter(delayNs: number): void {
    this.armAt(this.#clock.now + delayNs);
  }

  armIfIdle(delayNs: number): void {
    if (this.#slot === IDLE) this.armAfter(delayNs);
  }

  cancel(): void {
    if (this.#slot === IDLE) return;
    this.#clock.queue.remove(this.#slot);
    this.#slot = IDLE;
  }

  /** Reads what `fire` will, to bring it into the processor's cache. */
  prefetch(): void {
    this.#clock.prefetched = typeof this.#callback === "function";
  }

  /** Called once the queue has given the timer up. */
  fire(): void {
    this.#slot = IDLE;
    this.#callback();
  }
}
