/** Dependencies that do not hold a request back from the scheduler, and show only in how it then shares its engine. */
import { byArrival, byTime, type CapturedRequest, type Stint } from "./capture.ts";
import { MOST_CANDIDATES, SAME_COMPLETION_NS, sameEngine } from "./dependencies.ts";
import { type Turns, turnsOf } from "./turns.ts";

/** Sets `semaphore` and `behind`. Nothing here names the other request, so it is sought among those of the same thread. */
export function inferHiddenWaits(replayed: readonly CapturedRequest[], engines: readonly (readonly Stint[])[]): void {
  const turnsBy = turnsOf(engines);
  const submitted = replayed.filter((each) => each.submitNs < Infinity && turnsBy.has(each));
  for (const own of Map.groupBy(submitted, ({ thread }) => thread).values()) {
    let unfinished: CapturedRequest[] = [];
    for (const request of own.sort(byTime(({ submitNs }) => submitNs))) {
      unfinished = unfinished.filter(({ endNs }) => endNs > request.submitNs).slice(-MOST_CANDIDATES);
      const earlier = unfinished.filter((other) => other.timeline !== request.timeline && byArrival(other, request) < 0)
        .sort(byArrival);
      const turns = turnsBy.get(request)!;
      request.semaphore = request.mayBusyWait ? signallerOf(request, earlier, turns) : null;
      if (
        request.semaphore !== null && (request.afterStart || request.after?.timeline === request.semaphore.timeline)
      ) {
        [request.after, request.afterStart] = [null, false];
      }
      request.behind = leaderOf(request, earlier, turns);
      unfinished.push(request);
    }
  }
}

/** It completed after the request last gave way, and before it was seen to work. */
function signallerOf(
  request: CapturedRequest,
  earlier: readonly CapturedRequest[],
  { yieldedNs, workingNs }: Turns,
): CapturedRequest | null {
  const fits = (other: CapturedRequest): boolean =>
    !sameEngine(request, other) && other.sentNs <= request.submitNs &&
    other.endNs > yieldedNs - SAME_COMPLETION_NS && other.endNs <= Math.min(workingNs, request.endNs);
  const yielded = yieldedNs > -Infinity;
  const { after, afterStart } = request;
  if (after !== null && afterStart && fits(after)) {
    // Between two engines of a class it is more likely a submit fence, as for the halves of a frame.
    const { engineClass, instance } = after.timeline.engine;
    if (yielded || instance === null || engineClass !== request.engine.engineClass) return after;
  }
  if (!yielded) return null;
  // Only the oldest on a timeline can be waited for this way.
  return [...Map.groupBy(earlier.filter(fits), ({ timeline }) => timeline).values()].at(-1)?.[0] ?? null;
}

/** One that is taken back goes behind all that wait, unless they depend on it. */
function leaderOf(
  request: CapturedRequest,
  earlier: readonly CapturedRequest[],
  { startNs }: Turns,
): CapturedRequest | null {
  const ahead = earlier.filter((other) =>
    sameEngine(request, other) && other.endNs <= startNs && other.priority! <= request.priority!
  );
  return ahead.some(({ resentNs }) => resentNs !== null && resentNs.at(-1)! >= request.submitNs) ? ahead.at(-1)! : null;
}
