/** A request that is submitted long after it was added was waiting for something, whether or not an event names it. */
import { groupBy } from "../../support/group.ts";
import { byArrival, byTime, type CapturedRequest, type CapturedTimeline, firstIndex, signalNs } from "./capture.ts";

/** Events this close are taken for one piece of the driver's work. */
export const AT_ONCE_NS = 20_000;
/** A fence signals from the breadcrumb's interrupt, and its request leaves the port up to a context save later. */
export const SAME_COMPLETION_NS = 100_000;
/** Keeps the search linear where very many requests are on the engines at once. */
export const MOST_CANDIDATES = 256;

/** Sets `after`, `startsWith` or `heldFromOutside`. A request of `unseen` that is found to have freed another gets that as its end. */
export function inferDependencies(
  timelines: readonly CapturedTimeline[],
  replayed: readonly CapturedRequest[],
  unseen: Set<CapturedRequest>,
): void {
  const outrun = outrunByTheirThread(replayed);
  const held = timelines.flatMap(({ requests }) =>
    requests.filter((each, at) => (outrun.has(each) || submittedLate(each)) && !keptItsPlace(each, requests[at - 1]))
  );
  const byRelease = replayed.toSorted(byTime(releaseNs));
  let next = 0;
  let released: CapturedRequest[] = [];
  for (const request of held.sort(byTime((each) => each.submitNs))) {
    const { submitNs } = request;
    while (next < byRelease.length && releaseNs(byRelease[next]) <= submitNs) released.push(byRelease[next++]);
    const isRecent = ({ endNs }: CapturedRequest): boolean => endNs >= submitNs - SAME_COMPLETION_NS;
    released = released.filter(isRecent).slice(-MOST_CANDIDATES);
    const crowdedOut = request.named.filter((other) =>
      releaseNs(other) <= submitNs && isRecent(other) && !released.includes(other)
    );
    const candidates = [...crowdedOut, ...released].filter((other) => mayHaveHeld(other, request));
    const completed = justCompleted(candidates, request, unseen);
    const letGo = releaserOf(request, candidates, completed);
    const cause = letGo ?? completed ??
      candidates.find((other) => unseen.has(other) && other.sentNs < submitNs && other.endNs >= submitNs);
    request.heldFromOutside = cause === undefined;
    if (letGo !== undefined && !sameEngine(letGo, request)) request.startsWith = letGo;
    else request.after = cause ?? null;
    if (letGo === undefined && cause !== undefined && unseen.delete(cause)) cause.completeBy(submitNs, "signal");
  }
}

function mayHaveHeld(other: CapturedRequest, request: CapturedRequest): boolean {
  if (other.timeline === request.timeline || byArrival(other, request) >= 0) return false;
  // During a brief hold, what another thread does is more likely to be chance.
  return submittedLate(request) || other.thread === request.thread || request.named.includes(other);
}

const releaseNs = ({ submitNs, sentNs }: CapturedRequest): number => Math.min(submitNs, sentNs);

/** The request whose going on let this one go, unless `completed` explains that better. */
function releaserOf(
  request: CapturedRequest,
  candidates: readonly CapturedRequest[],
  completed: CapturedRequest | undefined,
): CapturedRequest | undefined {
  const own = candidates.filter(({ thread }) => thread === request.thread);
  const peers = own.filter((other) => sameEngine(other, request));
  const mayFollowStart = request.semaphoreCount !== 0;
  if (completed === undefined) {
    const leader = mayFollowStart ? undefined : justSubmitted(peers, request);
    return leader ?? justSent(candidates, request) ?? justSubmitted(candidates, request);
  }
  // Another thread's completion may only have made room for this thread's signaller.
  const foreign = completed.thread !== request.thread && !request.named.includes(completed);
  const since = own.filter((other) => foreign || lastSentNs(other, request.submitNs) > completed.endNs);
  const signaller = mayFollowStart
    ? justSent(since, request) ?? justStarted(candidates, request, completed)
    : undefined;
  return signaller ?? (foreign ? justSubmitted(peers, request) : undefined);
}

function justCompleted(
  candidates: readonly CapturedRequest[],
  { addNs, submitNs, thread, named }: CapturedRequest,
  unseen: ReadonlySet<CapturedRequest>,
): CapturedRequest | undefined {
  const distance = (other: CapturedRequest): number => Math.abs(signalNs(other) - submitNs);
  const near = candidates
    .filter((other) => !unseen.has(other) && other.sentNs < submitNs && distance(other) <= SAME_COMPLETION_NS)
    .filter((other) => other.awaitedBy(addNs) && other.signalledNs <= submitNs)
    .sort(byTime(distance));
  return near.find((other) => named.includes(other) && other.endNs <= submitNs && distance(other) <= AT_ONCE_NS) ??
    near.find((other) => other.thread === thread && distance(other) <= distance(near[0]) + AT_ONCE_NS) ??
    near.at(0);
}

/** Behind a semaphore or a submit fence, a request is submitted as soon as the one it follows is on its engine. */
function justSent(candidates: readonly CapturedRequest[], request: CapturedRequest): CapturedRequest | undefined {
  const sent = candidates.filter((other) => !sameEngine(other, request) && releasedBy(other, request));
  const own = sent.filter(({ thread }) => thread === request.thread);
  const endsFirst = ({ endNs }: CapturedRequest): boolean => endNs <= request.endNs;
  // Of several that share a port, the others are further from starting.
  return (own.length > 0 ? own : sent.filter(endsFirst)).sort(byTime(({ endNs }) => endNs)).at(0);
}

/** On one engine, the order of submission is enough. */
function justSubmitted(candidates: readonly CapturedRequest[], request: CapturedRequest): CapturedRequest | undefined {
  return candidates.findLast((other) => justBefore(other.submitNs, request.submitNs) && other.endNs <= request.endNs);
}

/** A semaphore's waiter is also held until the signaller's predecessor completes (i915_request_await_start). */
function justStarted(
  candidates: readonly CapturedRequest[],
  request: CapturedRequest,
  completed: CapturedRequest,
): CapturedRequest | undefined {
  const next = candidates.find((other) => other.timeline === completed.timeline && byArrival(other, completed) > 0);
  if (next === undefined || !request.mayBusyWait) return undefined;
  return next.sentNs <= request.submitNs && next.endNs <= request.endNs ? next : undefined;
}

/** Whether it was submitted just as the other was given to an engine. */
export function releasedBy(other: CapturedRequest, { submitNs }: CapturedRequest): boolean {
  return justBefore(lastSentNs(other, submitNs), submitNs);
}

function lastSentNs({ sentNs, resentNs }: CapturedRequest, byNs: number): number {
  return resentNs?.[firstIndex(resentNs, (ns) => ns > byNs) - 1] ?? sentNs;
}

const justBefore = (ns: number, atNs: number): boolean => ns <= atNs && atNs - ns <= AT_ONCE_NS;

/** A virtual engine is the same as no other. */
export function sameEngine(
  { timeline: { engine: a } }: CapturedRequest,
  { timeline: { engine: b } }: CapturedRequest,
): boolean {
  return a.instance !== null && a.instance === b.instance && a.engineClass === b.engineClass;
}

const submittedLate = ({ submitNs, addNs }: CapturedRequest): boolean =>
  submitNs < Infinity && submitNs - addNs > AT_ONCE_NS;

/** Those that were not yet submitted when their thread had added its next request, however soon that was. */
function outrunByTheirThread(requests: readonly CapturedRequest[]): Set<CapturedRequest> {
  return new Set(
    [...groupBy(requests, ({ thread }) => thread).values()].flatMap((own) =>
      own.filter(({ addNs, submitNs }, at) => {
        const nextNs = own.at(at + 1)?.addNs ?? Infinity;
        return addNs < nextNs && nextNs <= submitNs && submitNs < Infinity;
      })
    ),
  );
}

/** Its predecessor is reason enough: a request follows that one's submission, or on a virtual engine its completion. */
function keptItsPlace({ submitNs, timeline }: CapturedRequest, previous: CapturedRequest | undefined): boolean {
  if (previous === undefined) return false;
  if (timeline.engine.instance === null && submitNs - previous.endNs <= AT_ONCE_NS) return true;
  return previous.submitNs < Infinity && submitNs - previous.submitNs <= AT_ONCE_NS;
}
