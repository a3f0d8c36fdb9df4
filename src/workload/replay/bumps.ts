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
import { type CapturedRequest, type CapturedTimeline, perTimeline } from "./capture.ts";
import { sameEngine } from "./dependencies.ts";

/** A thread that has nothing unfinished may still wait for another's work. */
const LEAST_SHARE = 0.9;
/** Users like these priorities, which have the bits of all bumps. */
const LOOK_BUMPED: readonly number[] = [-1, Priority.maxUser];

/**
 * If the capture is of that scheduler, turns the bumps into eighths, as the model has them. `requests` is in order of
 * arrival. Returns a warning if the capture could as well be of another.
 */
export function readBumps(requests: readonly CapturedRequest[]): string[] {
  const opening = openers(requests);
  const bumped = opening.filter((request) => shows(request, ACTIVE_BUMPS)).map(({ priority }) => priority!);
  if (bumped.length < LEAST_SHARE * opening.length || bumped.every((prio) => LOOK_BUMPED.includes(prio))) return [];
  const unhindered = perTimeline([...opening.filter(seemsFree), ...aloneOnTheirEngine(requests)]);
  if (!unhindered.every((own) => own.some((request) => shows(request, Bump.noSemaphore)))) return [];
  const varies = perTimeline(requests).some((own) => own.some(({ priority }) => priority !== own[0].priority));
  unshift(requests);
  const reading = `prio=${bumped[0]} is read as priority ${Math.floor(bumped[0] * SMALLEST_BUMP)} with bumps`;
  return varies ? [] : [`may or may not be of the scheduler of 2019, and ${reading}`];
}

const shows = ({ priority }: CapturedRequest, bumps: number): boolean => hasBumps(priority! * SMALLEST_BUMP, bumps);

const seemsFree = ({ named, semaphoreCount }: CapturedRequest): boolean => named.length === 0 && !semaphoreCount;

/** Those that came when their thread had nothing unfinished, which earns both of the strong bumps. */
function openers(requests: readonly CapturedRequest[]): CapturedRequest[] {
  const busyUntilNs = new Map<CapturedRequest["thread"], number>();
  return requests.filter(({ thread, queueNs, endNs, firstInNs }) => {
    const untilNs = busyUntilNs.get(thread) ?? -Infinity;
    busyUntilNs.set(thread, Math.max(untilNs, endNs));
    return untilNs <= queueNs && firstInNs < Infinity;
  });
}

/** Those that came when no other engine had anything unfinished, and so had no use for a semaphore. */
function aloneOnTheirEngine(requests: readonly CapturedRequest[]): CapturedRequest[] {
  let [othersUntilNs, ownUntilNs] = [-Infinity, -Infinity];
  return requests.filter((request, at) => {
    if (at > 0 && !sameEngine(request, requests[at - 1])) othersUntilNs = ownUntilNs;
    ownUntilNs = Math.max(ownUntilNs, request.endNs);
    return othersUntilNs <= request.queueNs && request.firstInNs < Infinity;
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
