/**
 * Microseconds as whole nanoseconds.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * assert.equal(us(1.5), 1500);
 * ```
 */
export function us(microseconds: number): number {
  return Math.round(microseconds * 1e3);
}

/**
 * Milliseconds as whole nanoseconds.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * assert.equal(ms(16.667), 16_667_000);
 * ```
 */
export function ms(milliseconds: number): number {
  return Math.round(milliseconds * 1e6);
}

/**
 * Seconds as whole nanoseconds.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * assert.equal(seconds(1 / 60), 16_666_667);
 * ```
 */
export function seconds(count: number): number {
  return Math.round(count * 1e9);
}

/**
 * Thrown for a time that is in the past, is not whole nanoseconds, or lies beyond 2^53 ns (104 days).
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { Simulation } from "@i915sim/i915sim/kernel";
 * assert.throws(() => new Simulation().runUntil(0.5), TimeError);
 * ```
 */
export class TimeError extends RangeError {
  /** Says what is wrong with `atNs`, given that the clock reads `nowNs`. */
  constructor(atNs: number, nowNs: number) {
    super(
      atNs > Number.MAX_SAFE_INTEGER
        ? "virtual time would pass its limit of 104 days"
        : atNs < nowNs
        ? `${atNs} ns is in the past; the time is ${nowNs} ns`
        : `${atNs} is not a whole number of nanoseconds`,
    );
    this.name = "TimeError";
  }
}
