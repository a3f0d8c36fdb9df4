import { Process, type Task } from "./process.ts";
import { RandomStream } from "./random.ts";
import { Clock, QueuedTimer, type Timer } from "./timer.ts";

/**
 * A virtual clock and its pending events. Events run in order of time, and at one time in the order they were armed.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * const sim = new Simulation();
 * let ticks = 0;
 * sim.spawn(function* () {
 *   for (;;) {
 *     yield 10;
 *     ticks++;
 *   }
 * }());
 * sim.runUntil(35);
 * assert.deepEqual([sim.now, ticks], [35, 3]);
 * ```
 */
export class Simulation {
  /** What every random stream is derived from. */
  readonly seed: number;
  readonly #clock = new Clock();
  readonly #streams = new Map<string, RandomStream>();
  #events = 0;

  /** A simulation at time 0 with nothing pending. */
  constructor(seed = 1) {
    this.seed = seed;
  }

  /** Virtual time in nanoseconds. */
  get now(): number {
    return this.#clock.now;
  }

  /** How many events have run. */
  get events(): number {
    return this.#events;
  }

  /** How many events wait to run. */
  get pending(): number {
    return this.#clock.size;
  }

  /** Makes a timer that is not yet armed. */
  timer(callback: () => void): Timer {
    return new QueuedTimer(this.#clock, callback);
  }

  /** Starts a process at the current time. */
  spawn(task: Task<unknown>): Process {
    return new Process(this, task);
  }

  /** The stream of that name. Drawing from one stream never disturbs another. */
  random(name: string): RandomStream {
    let stream = this.#streams.get(name);
    if (stream === undefined) this.#streams.set(name, stream = new RandomStream(this.seed, name));
    return stream;
  }

  /** Runs the next event. False if there was none. */
  step(): boolean {
    return this.#stepBy(Infinity);
  }

  /** Runs until no event is left. */
  run(): void {
    while (this.step());
  }

  /** Runs every event due up to and including `atNs`, and leaves the clock there. */
  runUntil(atNs: number): void {
    const clock = this.#clock;
    clock.checkTime(atNs);
    while (this.#stepBy(atNs));
    clock.now = atNs;
  }

  #stepBy(atNs: number): boolean {
    const clock = this.#clock;
    const timer = clock.takeBy(atNs);
    if (timer === null) return false;
    clock.now = timer.time;
    this.#events++;
    timer.fire();
    return true;
  }
}
