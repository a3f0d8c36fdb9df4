/** A dependency on the same engine holds nothing back, and shows only as an order that is never broken. */
import type { CapturedRequest, CapturedTimeline } from "./capture.ts";
import { sameEngine } from "./dependencies.ts";
import type { Turns } from "./turns.ts";

/** Keeps the search linear. */
const MOST_STEPS_BACK = 64;

/**
 * Sets `behind`. `own` are one thread's requests, in order of arrival. Programs repeat themselves, so a timeline that
 * once passed the request a certain number of steps before it never depends on the one in that place.
 */
export function inferLeaders(own: readonly CapturedRequest[], turnsBy: ReadonlyMap<CapturedRequest, Turns>): void {
  const ids = new Map<CapturedTimeline, number>();
  for (const { timeline } of own) ids.set(timeline, ids.get(timeline) ?? ids.size);
  const broken = new Set<number>();
  for (const [request, other, steps] of rivals(own)) {
    const kept = other.endNs <= turnsBy.get(request)!.startNs && other.submitNs <= request.submitNs;
    if (!kept) broken.add(placeOf(request, other, steps));
  }
  for (const [request, other, steps] of rivals(own)) {
    if (other.endNs <= request.submitNs || other.priority! > request.priority!) continue;
    if (broken.has(placeOf(request, other, steps))) continue;
    // The nearest of a timeline comes first, and stands for those before it.
    if (request.behind.every(({ timeline }) => timeline !== other.timeline)) {
      request.behind = [other, ...request.behind];
    }
  }

  function placeOf(request: CapturedRequest, other: CapturedRequest, steps: number): number {
    return (ids.get(request.timeline)! * ids.size + ids.get(other.timeline)!) * MOST_STEPS_BACK + steps - 1;
  }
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
