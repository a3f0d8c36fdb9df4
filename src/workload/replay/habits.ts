/** A semaphore that kept nobody waiting leaves no mark. But programs repeat themselves, and the series gives it away. */
import type { CapturedRequest } from "./capture.ts";
import type { Turns } from "./turns.ts";

const FEWEST_CASES = 4;

/** A request, and one that was on another engine when it was submitted. */
export interface Overlap {
  readonly request: CapturedRequest;
  readonly other: CapturedRequest;
  readonly turns: Turns;
}

/** Those between two timelines that never contradict a semaphore, and that showed one or are better explained by it. */
export function habitualWaits(overlaps: readonly Overlap[]): Overlap[] {
  return [...Map.groupBy(overlaps, ({ request }) => request.timeline).values()]
    .flatMap((own) => [...Map.groupBy(own, ({ other }) => other.timeline).values()])
    .filter((cases) => cases.length >= FEWEST_CASES && cases.every(mayHaveWaited) && showWaiting(cases))
    .flat();
}

const mayHaveWaited = ({ request, other, turns }: Overlap): boolean =>
  other.endNs <= Math.min(turns.workingNs, request.endNs);

/** Counted from the other's end, a waiter's time on its engine varies less, and that of any other request more. */
function showWaiting(cases: readonly Overlap[]): boolean {
  if (cases.some(({ request, other }) => request.semaphore === other)) return true;
  const begun = cases.filter(({ other, turns }) => turns.startNs < other.endNs);
  const wholeNs = begun.map(({ request, turns }) => request.endNs - turns.startNs);
  const restNs = begun.map(({ request, other }) => request.endNs - other.endNs);
  return begun.length >= FEWEST_CASES && 2 * spread(restNs) < spread(wholeNs);
}

function spread(values: readonly number[]): number {
  const mean = values.reduce((sum, value) => sum + value) / values.length;
  return values.reduce((sum, value) => sum + (value - mean) ** 2, 0);
}
