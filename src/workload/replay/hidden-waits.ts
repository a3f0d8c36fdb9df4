/** Dependencies that do not hold a request back from the scheduler, and show mostly in how it then shares its engine. */
import { groupBy } from "../../support/group.ts";
import {
  byArrival,
  byTime,
  type CapturedRequest,
  type CapturedTimeline,
  type CapturedWait,
  type Stint,
} from "./capture.ts";
import { MOST_CANDIDATES, sameEngine } from "./dependencies.ts";
import { habitualWaits, type Overlap, unrefutedWaits } from "./habits.ts";
import { inferLeaders } from "./leaders.ts";
import { addSemaphore, findCountedSignallers, likelySignaller, oldestOnEachTimeline } from "./signallers.ts";
import { turnsOf } from "./turns.ts";

/** Sets `semaphores` and `behind`. A request that no event names is sought among those of the same thread. */
export function inferHiddenWaits(
  replayed: readonly CapturedRequest[],
  engines: readonly (readonly Stint[])[],
  waits: readonly CapturedWait[],
): void {
  const waitsOf = groupBy(waits, ({ pid }) => pid);
  const turnsBy = turnsOf(engines);
  const submitted = replayed.filter((each) => each.submitNs < Infinity && turnsBy.has(each));
  for (const own of groupBy(submitted, ({ thread }) => thread).values()) {
    const [overlaps, presumed]: Overlap[][] = [[], []];
    const usual = namedTimelines(own);
    inferLeaders(own, turnsBy, waitsOf.get(own[0].thread!.pid) ?? []);
    const awaitedOn = new Map<CapturedTimeline, Map<CapturedTimeline, number>>();
    let unfinished: CapturedRequest[] = [];
    for (const request of own.sort(byTime(({ submitNs }) => submitNs))) {
      unfinished = unfinished.filter((other) => other.outlastsSubmit(request)).slice(-MOST_CANDIDATES);
      const earlier = unfinished.filter((other) => other.timeline !== request.timeline && byArrival(other, request) < 0)
        .sort(byArrival);
      const turns = turnsBy.get(request)!;
      // A timeline waits for a fence once.
      const awaited = awaitedOn.get(request.timeline) ?? new Map<CapturedTimeline, number>();
      awaitedOn.set(request.timeline, awaited);
      const running = runningElsewhere(request, earlier)
        .filter((other) => other.order > (awaited.get(other.timeline) ?? 0));
      unfinished.push(request);
      // It was let go before these had signalled.
      for (const other of runningElsewhere(request, request.named)) {
        if (request.mayBusyWait && other.outlastsSubmit(request)) addSemaphore(request, other);
      }
      if (request.semaphoreCount === 0) continue;
      if (request.semaphoreCount !== null) {
        findCountedSignallers(request, running, turns, ({ timeline }) => usual.get(request.timeline)!.has(timeline));
        for (const other of request.semaphores) awaited.set(other.timeline, other.order);
      } else if (request.mayBusyWait) {
        for (const other of oldestOnEachTimeline(running)) {
          if (other.awaitedBy(request.addNs)) overlaps.push({ request, other, turns });
        }
        const other = request.semaphores.length > 0 ? undefined : likelySignaller(request, running, turns);
        if (other !== undefined && turns.yieldedNs === -Infinity) presumed.push({ request, other, turns });
        else if (other !== undefined) addSemaphore(request, other);
      }
    }
    for (const { request, other } of unrefutedWaits(presumed)) addSemaphore(request, other);
    for (const { request, other } of habitualWaits(overlaps).sort(byTime(({ other }) => -other.endNs))) {
      const covered = request.behind.some(({ endNs }) => endNs > other.endNs);
      if (request.semaphores.length === 0 && !covered) addSemaphore(request, other);
    }
  }
}

/** For each timeline, those that it was ever seen to depend on. */
function namedTimelines(requests: readonly CapturedRequest[]): Map<CapturedTimeline, Set<CapturedTimeline>> {
  return new Map(
    [...groupBy(requests, ({ timeline }) => timeline)].map((
      [timeline, own],
    ) => [timeline, new Set(own.flatMap(({ named }) => named.map((other) => other.timeline)))]),
  );
}

function runningElsewhere(request: CapturedRequest, earlier: readonly CapturedRequest[]): CapturedRequest[] {
  return earlier.filter((other) => !sameEngine(request, other) && other.sentNs <= request.submitNs);
}
