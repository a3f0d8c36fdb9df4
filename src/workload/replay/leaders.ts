/** A dependency on the same engine holds nothing back, and shows only as an order that is never broken. */
import { type CapturedRequest, type CapturedTimeline, type CapturedWait, firstIndex } from "./capture.ts";
import { sameEngine } from "./dependencies.ts";
import type { Turns } from "./turns.ts";

/** Keeps the search linear. */
const MOST_STEPS_BACK = 64;
/** A false dependency does most harm by lending a priority, so one that would needs more than chance. */
const REPEATS_TO_LEND = 3;

/**
 * Sets `behind`. `own` are one thread's requests, in order of arrival. Programs repeat themselves, so a timeline that
 * once passed the request a certain number of steps before it never depends on the one in that place.
 */
export function inferLeaders(
  own: readonly CapturedRequest[],
  turnsBy: ReadonlyMap<CapturedRequest, Turns>,
  waits: readonly CapturedWait[],
): void {
  const lendingNs = [...own.map(({ addNs }) => addNs), ...waits.map(({ beginNs }) => beginNs)].sort((a, b) => a - b);
  const ids = new Map<CapturedTimeline, number>();
  for (const { timeline } of own) ids.set(timeline, ids.get(timeline) ?? ids.size);
  const lastInPort = lastInPorts(own);
  const timesKept = new Map<number, number>();
  for (const [request, other, steps] of rivals(own)) {
    const kept = other.endNs <= turnsBy.get(request)!.startNs && other.submitNs <= request.submitNs;
    const possible = kept && !request.independent && !unlent(lastInPort.get(request)!, other, lendingNs);
    const place = placeOf(request, other, steps);
    timesKept.set(place, possible ? (timesKept.get(place) ?? 0) + 1 : -Infinity);
  }
  for (const [request, other, steps] of rivals(own)) {
    if (other.endNs <= request.submitNs || Math.floor(other.priority!) > request.priority!) continue;
    const lends = lastInPort.get(other)!.priority! < request.priority!;
    if (timesKept.get(placeOf(request, other, steps))! < (lends ? REPEATS_TO_LEND : 1)) continue;
    // The nearest of a timeline comes first, and stands for those before it.
    if (request.behind.every(({ timeline }) => timeline !== other.timeline)) {
      request.behind = [other, ...request.behind];
    }
  }

  function placeOf(request: CapturedRequest, other: CapturedRequest, steps: number): number {
    return (ids.get(request.timeline)! * ids.size + ids.get(other.timeline)!) * MOST_STEPS_BACK + steps - 1;
  }
}

/**
 * Whether the other went in without a priority that the request had by then, and would have lent it. A thread raises
 * priorities as it adds a request or begins to wait, and `lendingNs` are those times.
 */
function unlent(request: CapturedRequest, other: CapturedRequest, lendingNs: readonly number[]): boolean {
  if (other.priority! >= request.priority! || request.firstInNs === Infinity || other.firstInNs === Infinity) {
    return false;
  }
  return lendingNs[firstIndex(lendingNs, (ns) => ns > request.firstInNs) - 1] < other.firstInNs;
}

/** Only the last request of a port shows its priority. Those before it have at least as much. */
function lastInPorts(own: readonly CapturedRequest[]): Map<CapturedRequest, CapturedRequest> {
  const lastOn = new Map<CapturedTimeline, CapturedRequest>();
  return new Map(
    own.toReversed().map((request) => {
      if (request.firstInNs < Infinity) lastOn.set(request.timeline, request);
      return [request, lastOn.get(request.timeline) ?? request];
    }),
  );
}

/** Each request, with every recent one of another context that its engine still had when it was added. */
function* rivals(own: readonly CapturedRequest[]): Generator<[CapturedRequest, CapturedRequest, number]> {
  for (const [at, request] of own.entries()) {
    for (let steps = 1; steps <= Math.min(at, MOST_STEPS_BACK); steps++) {
      const other = own[at - steps];
      if (other.endNs > request.addNs && other.timeline !== request.timeline && sameEngine(request, other)) {
        yield [request, other, steps];
      }
    }
  }
}
