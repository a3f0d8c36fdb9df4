/** The scheduler of 2019 prints a priority shifted up by three bits, with its bumps in those. */
import { Priority } from "../../driver/scheduler/priority.ts";
import {
  ACTIVE_BUMPS,
  Bump,
  bumpsOf,
  hasBumps,
  SMALLEST_BUMP,
  withBumps,
} from "../../driver/submission/execlists-2019/bumps.ts";
import type { CapturedRequest, CapturedTimeline } from "./capture.ts";

/** A thread that has nothing unfinished may still wait for another's work. */
const LEAST_SHARE = 0.9;
/** Users like these priorities, which have the bits of all bumps. */
const LOOK_BUMPED: readonly number[] = [-1, Priority.maxUser];

/**
 * If the capture is of that scheduler, turns the bumps into eighths, as the model has them. `requests` is in order of
 * arrival. Returns a warning if the capture could as well be of another.
 */
export function readBumps(requests: readonly CapturedRequest[]): string[] {
  const printed = openers(requests).map(({ priority }) => priority!);
  const bumped = printed.filter((prio) => hasBumps(prio * SMALLEST_BUMP, ACTIVE_BUMPS));
  if (bumped.length < LEAST_SHARE * printed.length || bumped.every((prio) => LOOK_BUMPED.includes(prio))) return [];
  const [prio] = bumped;
  const doubtful = requests.every(({ priority }) => priority === prio);
  unshift(requests);
  const reading = `priority ${Math.floor(prio * SMALLEST_BUMP)} with the bumps of 2019's scheduler`;
  return doubtful ? [`has prio=${prio} throughout, which is read as ${reading}`] : [];
}

/** Those that came when their thread had nothing unfinished, which earns both of the strong bumps. */
function openers(requests: readonly CapturedRequest[]): CapturedRequest[] {
  const busyUntilNs = new Map<CapturedRequest["thread"], number>();
  return requests.filter(({ thread, queueNs, endNs, firstInNs }) => {
    const untilNs = busyUntilNs.get(thread) ?? -Infinity;
    busyUntilNs.set(thread, Math.max(untilNs, endNs));
    return untilNs <= queueNs && firstInNs < Infinity;
  });
}

function unshift(requests: readonly CapturedRequest[]): void {
  const nextBumps = new Map<CapturedTimeline, number>();
  for (const request of requests.toReversed()) {
    const priority = request.priority! * SMALLEST_BUMP;
    // What a preemption takes back gets bumps that tell nothing of its dependencies.
    if (request.resentNs !== null && request.resentNs[0] <= request.firstInNs) request.firstInNs = Infinity;
    if (request.firstInNs < Infinity) {
      nextBumps.set(request.timeline, bumpsOf(priority));
      request.deniedBumps = ACTIVE_BUMPS & ~bumpsOf(priority);
      request.independent = hasBumps(priority, Bump.newClient);
    }
    request.priority = withBumps(Math.floor(priority), nextBumps.get(request.timeline) ?? 0);
  }
}
