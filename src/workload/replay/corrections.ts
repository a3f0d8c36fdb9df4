import type { CapturedRequest, CapturedTimeline } from "./capture.ts";

/** Changes to what was recovered, in matters that a capture leaves open. */
export interface Corrections {
  /** Added to a batch's work. */
  readonly longerNs: ReadonlyMap<CapturedRequest, number>;
  /** Added to the time of a call. */
  readonly laterNs: ReadonlyMap<CapturedRequest, number>;
  /** By how many places the sibling that a balanced context tries first comes before the one that it began on. */
  readonly siblingShifts: ReadonlyMap<CapturedTimeline, number>;
  /** Those that only happened to keep `behind` others. */
  readonly freed: ReadonlySet<CapturedRequest>;
}

export const NO_CORRECTIONS: Corrections = {
  longerNs: new Map(),
  laterNs: new Map(),
  siblingShifts: new Map(),
  freed: new Set(),
};

export function correctedCount({ longerNs, laterNs, freed }: Corrections): number {
  return new Set([...longerNs.keys(), ...laterNs.keys(), ...freed]).size;
}
