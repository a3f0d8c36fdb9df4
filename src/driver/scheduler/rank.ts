import { Priority } from "./priority.ts";

/** Where a request stands in an execlists queue. The lowest runs first. */
export const Rank = {
  /** Policies stay within this, either side of 0. What lies beyond is the driver's. */
  limit: 1e100,
  first: -1e101,
  last: 1e101,
  none: Infinity,
} as const;

export function rankOfPriority(priority: number): number {
  // A power of two keeps the fractions that 2019's bumps add.
  return priority >= Priority.barrier ? -priority * 2 ** 400 : 0 - priority;
}
