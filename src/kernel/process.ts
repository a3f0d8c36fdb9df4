import type { Timer } from "./timer.ts";

/** What a process may yield: nanoseconds to sleep, a condition to wait on, or a process to join. */
export type Wait = number | Condition | Process;

/** Code that takes virtual time and then gives a `Result`. Call it with `yield*`. */
export type Task<Result = void> = Generator<Wait, Result, void>;

/**
 * A place where processes wait until they are notified.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { Simulation } from "@i915sim/i915sim/kernel";
 * const sim = new Simulation();
 * const doorbell = new Condition();
 * sim.spawn(function* () {
 *   yield doorbell;
 *   assert.equal(sim.now, 7);
 * }());
 * sim.timer(() => doorbell.notify()).armAt(7);
 * sim.run();
 * ```
 */
export class Condition {
  /** Most conditions have one waiter at a time, and need not reach the array. */
  #first: Timer | null = null;
  /** Emptied by count and not by length, so that the array keeps its storage. */
  readonly #others: (Timer | null)[] = [];
  #count = 0;

  /** Wakes all that wait now, `delayNs` later and in the order they came. */
  notify(delayNs = 0): void {
    this.#first?.armAfter(delayNs);
    this.#first = null;
    for (let index = 0; index < this.#count - 1; index++) {
      this.#others[index]?.armAfter(delayNs);
      this.#others[index] = null;
    }
    this.#count = 0;
  }

  /** Arms `timer` at the next notification. */
  subscribe(timer: Timer): void {
    if (this.#count++ === 0) this.#first = timer;
    else this.#others[this.#count - 2] = timer;
  }

  /** Takes a subscription back. */
  unsubscribe(timer: Timer): void {
    if (this.#first === timer) return void (this.#first = null);
    const index = this.#others.indexOf(timer);
    if (index >= 0) this.#others[index] = null;
  }
}

/**
 * A generator that runs in virtual time. An error it throws leaves through the call that ran the simulation.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { Simulation } from "@i915sim/i915sim/kernel";
 * const sim = new Simulation();
 * const worker: Process = sim.spawn(function* () {
 *   yield 100;
 * }());
 * sim.run();
 * assert.ok(worker.done);
 * ```
 */
export class Process {
  readonly #task: Task<unknown>;
  readonly #timer: Timer;
  readonly #finished = new Condition();
  #waitingOn: Condition | null = null;
  #done = false;

  /** Use `Simulation.spawn`. */
  constructor(clock: { timer(callback: () => void): Timer }, task: Task<unknown>) {
    this.#task = task;
    // A closure would be two objects to fetch for each wake-up.
    this.#timer = clock.timer(this.#resume.bind(this));
    this.#timer.armAfter(0);
  }

  /** Whether the generator has returned. */
  get done(): boolean {
    return this.#done;
  }

  /** Whether it will resume with nobody's help: it sleeps, or has been notified. */
  get scheduled(): boolean {
    return this.#timer.armed;
  }

  /** Cuts the current sleep or wait short. */
  interrupt(): void {
    if (this.#done || (this.#waitingOn === null && !this.#timer.armed)) return;
    this.#waitingOn?.unsubscribe(this.#timer);
    this.#timer.armAfter(0);
  }

  #resume(): void {
    this.#waitingOn = null;
    const next = this.#task.next();
    if (next.done) {
      this.#done = true;
      this.#finished.notify();
      return;
    }
    const wait = next.value;
    if (typeof wait === "number") this.#timer.armAfter(wait);
    else if (wait instanceof Condition) this.#waitOn(wait);
    else if (!(wait instanceof Process)) {
      throw new TypeError("a process may yield nanoseconds, a Condition or a Process");
    } else if (wait.#done) this.#timer.armAfter(0);
    else this.#waitOn(wait.#finished);
  }

  #waitOn(condition: Condition): void {
    this.#waitingOn = condition;
    condition.subscribe(this.#timer);
  }
}
