/** Dependencies that do not hold a request back from the scheduler, and show only in how it then shares its engine. */
import { byArrival, byTime, type CapturedRequest, type Stint } from "./capture.ts";
import { MOST_CANDIDATES, releasedBy, SAME_COMPLETION_NS, sameEngine } from "./dependencies.ts";
import { habitualWaits, type Overlap, unrefutedWaits } from "./habits.ts";
import { type Turns, turnsOf } from "./turns.ts";

/** Sets `semaphore` and `behind`. Nothing here names the other request, so it is sought among those of the same thread. */
export function inferHiddenWaits(replayed: readonly CapturedRequest[], engines: readonly (readonly Stint[])[]): void {
  const turnsBy = turnsOf(engines);
  const submitted = replayed.filter((each) => each.submitNs < Infinity && turnsBy.has(each));
  for (const own of Map.groupBy(submitted, ({ thread }) => thread).values()) {
    const [overlaps, presumed]: Overlap[][] = [[], []];
    let unfinished: CapturedRequest[] = [];
    for (const request of own.sort(byTime(({ submitNs }) => submitNs))) {
      unfinished = unfinished.filter(({ endNs }) => endNs > request.submitNs).slice(-MOST_CANDIDATES);
      const earlier = unfinished.filter((other) => other.timeline !== request.timeline && byArrival(other, request) < 0)
        .sort(byArrival);
      const turns = turnsBy.get(request)!;
      const running = request.mayBusyWait ? runningElsewhere(request, earlier) : [];
      for (const other of oldestOnEachTimeline(running)) overlaps.push({ request, other, turns });
      const other = signallerOf(request, running, turns);
      if (other !== null && turns.yieldedNs === -Infinity) presumed.push({ request, other, turns });
      else setSemaphore(request, other);
      request.behind = leaderOf(request, earlier, turns);
      unfinished.push(request);
    }
    for (const { request, other } of unrefutedWaits(presumed)) setSemaphore(request, other);
    for (const { request, other } of habitualWaits(overlaps).sort(byTime(({ other }) => -other.endNs))) {
      const covered = request.behind !== null && request.behind.endNs > other.endNs;
      if (request.semaphore === null && !covered) setSemaphore(request, other);
    }
  }
}

function runningElsewhere(request: CapturedRequest, earlier: readonly CapturedRequest[]): CapturedRequest[] {
  return earlier.filter((other) => !sameEngine(request, other) && other.sentNs <= request.submitNs);
}

/** Only those can be waited for with a semaphore. */
function oldestOnEachTimeline(requests: readonly CapturedRequest[]): CapturedRequest[] {
  return [...Map.groupBy(requests, ({ timeline }) => timeline).values()].map(([oldest]) => oldest);
}

/** A semaphore also explains a wait for the signaller's start, or for its predecessor. */
function setSemaphore(request: CapturedRequest, signaller: CapturedRequest | null): void {
  request.semaphore = signaller;
  if (
    signaller !== null &&
    (request.afterStart || request.after?.timeline === signaller.timeline || releasedBy(signaller, request))
  ) {
    [request.after, request.afterStart] = [null, false];
  }
}

/** It completed after the request last gave way, and before it was seen to work. */
function signallerOf(
  request: CapturedRequest,
  running: readonly CapturedRequest[],
  { yieldedNs, workingNs }: Turns,
): CapturedRequest | null {
  const fits = (other: CapturedRequest): boolean =>
    !sameEngine(request, other) && other.sentNs <= request.submitNs &&
    other.endNs > yieldedNs - SAME_COMPLETION_NS && other.endNs <= Math.min(workingNs, request.endNs);
  const yielded = yieldedNs > -Infinity;
  const { after, afterStart } = request;
  if (after !== null && afterStart && request.mayBusyWait && fits(after)) {
    // Between two engines of a class it is more likely a submit fence, as for the halves of a frame.
    const { engineClass, instance } = after.timeline.engine;
    if (yielded || instance === null || engineClass !== request.engine.engineClass) return after;
  }
  return yielded ? oldestOnEachTimeline(running.filter(fits)).at(-1) ?? null : null;
}

/** A dependency on the same engine holds nothing back, so a thread's order there is kept wherever it was not broken. */
function leaderOf(
  request: CapturedRequest,
  earlier: readonly CapturedRequest[],
  { startNs }: Turns,
): CapturedRequest | null {
  const ahead = earlier.filter((other) =>
    sameEngine(request, other) && other.endNs <= startNs && other.priority! <= request.priority!
  );
  return ahead.sort(byTime(({ endNs }) => endNs)).at(-1) ?? null;
}
