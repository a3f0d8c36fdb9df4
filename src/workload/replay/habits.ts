/** A semaphore that kept nobody waiting leaves no mark. But programs repeat themselves, and the series gives it away. */
import { groupBy } from "../../support/group.ts";
import type { CapturedRequest } from "./capture.ts";
import type { Turns } from "./turns.ts";

const FEWEST_CASES = 4;
const JITTER_NS = 30_000;

/** A request, and one that was on another engine when it was submitted. */
export interface Overlap {
  readonly request: CapturedRequest;
  readonly other: CapturedRequest;
  readonly turns: Turns;
}

/** Those between two timelines that never contradict a semaphore, and that showed one or are far better explained by it. */
export function habitualWaits(overlaps: readonly Overlap[]): Overlap[] {
  return seriesOf(overlaps).filter((cases) =>
    cases.length >= FEWEST_CASES && cases.every(mayHaveWaited) &&
    (cases.some(({ request, other }) => request.semaphores.includes(other)) || spreadIfWaiting(cases) < 1 / 2)
  ).flat();
}

/** Of those that look like waits, all but the series that are better explained as work. */
export function unrefutedWaits(overlaps: readonly Overlap[]): Overlap[] {
  return seriesOf(overlaps).filter((cases) => !(spreadIfWaiting(cases) > 1)).flat();
}

function seriesOf(overlaps: readonly Overlap[]): Overlap[][] {
  return [...groupBy(overlaps, ({ request }) => request.timeline).values()]
    .flatMap((own) => [...groupBy(own, ({ other }) => other.timeline).values()]);
}

const mayHaveWaited = ({ request, other, turns }: Overlap): boolean =>
  other.endNs <= Math.min(turns.workingNs, request.endNs);

/**
 * How much the time on the engine varies from the other's end, as a part of how much it varies from the start. It is
 * below 1 for a waiter, above for any other request, and NaN if too few began before the other ended.
 */
function spreadIfWaiting(cases: readonly Overlap[]): number {
  const begun = cases.filter(({ other, turns }) => turns.startNs < other.endNs);
  if (begun.length < FEWEST_CASES) return NaN;
  return variance(begun.map(({ request, other }) => request.endNs - other.endNs)) /
    variance(begun.map(({ request, turns }) => request.endNs - turns.startNs));
}

/** With a floor for the jitter of interrupts, so that two steady series tie. */
function variance(values: readonly number[]): number {
  const mean = values.reduce((sum, value) => sum + value) / values.length;
  return Math.max(JITTER_NS ** 2, values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / values.length);
}
