/** No event names a dependency. But a request that is submitted long after it was added was waiting for something. */
import { byArrival, byTime, type CapturedRequest, type CapturedTimeline } from "./capture.ts";
import { engineLabel } from "./line.ts";

/** Events this close are taken for one piece of the driver's work. */
const AT_ONCE_NS = 20_000;
/** A fence signals from the breadcrumb's interrupt, and its request leaves the port up to a context save later. */
const SAME_COMPLETION_NS = 100_000;
/** Keeps the search linear where very many requests are on the engines at once. */
const MOST_CANDIDATES = 256;

/** Sets `after` or `heldFromOutside`. A request of `unseen` that is found to have freed another gets that as its end. */
export function inferDependencies(
  timelines: readonly CapturedTimeline[],
  replayed: readonly CapturedRequest[],
  unseen: Set<CapturedRequest>,
): void {
  const held = timelines.flatMap(({ requests }) => requests.filter((each, at) => wasHeld(each, requests[at - 1])));
  const byRelease = replayed.toSorted(byTime(releaseNs));
  let next = 0;
  let released: CapturedRequest[] = [];
  for (const request of held.sort(byTime((each) => each.submitNs))) {
    const { submitNs, timeline } = request;
    while (next < byRelease.length && releaseNs(byRelease[next]) <= submitNs) released.push(byRelease[next++]);
    released = released.filter(({ endNs }) => endNs >= submitNs - SAME_COMPLETION_NS).slice(-MOST_CANDIDATES);
    const candidates = released.filter((other) => other.timeline !== timeline && byArrival(other, request) < 0);
    const completed = justCompleted(candidates, request, unseen);
    const letGo = completed ? justStarted(candidates, request, completed) : justLetGo(candidates, request);
    const cause = letGo ?? completed ??
      candidates.find((other) => unseen.has(other) && other.sentNs < submitNs && other.endNs >= submitNs);
    request.after = cause ?? null;
    request.heldFromOutside = cause === undefined;
    if (letGo !== undefined) request.afterStart = engineLabel(letGo.engine) !== engineLabel(request.engine);
    else if (cause !== undefined && unseen.delete(cause)) cause.endNs = Math.min(cause.endNs, submitNs);
  }
}

const releaseNs = ({ submitNs, sentNs }: CapturedRequest): number => Math.min(submitNs, sentNs);

function justCompleted(
  candidates: readonly CapturedRequest[],
  { submitNs }: CapturedRequest,
  unseen: ReadonlySet<CapturedRequest>,
): CapturedRequest | undefined {
  const distance = ({ endNs }: CapturedRequest): number => Math.abs(endNs - submitNs);
  return candidates
    .filter((other) => !unseen.has(other) && other.sentNs < submitNs && distance(other) <= SAME_COMPLETION_NS)
    .sort(byTime(distance)).at(0);
}

/** Behind a semaphore, or on the same engine, a request is submitted as soon as the one it follows is on its way. */
function justLetGo(candidates: readonly CapturedRequest[], request: CapturedRequest): CapturedRequest | undefined {
  return candidates.findLast((other) => wasLetGoAt(other, request.submitNs) && other.endNs <= request.endNs);
}

/**
 * A semaphore's waiter is also held until the signaller's predecessor completes (i915_request_await_start). Kernels
 * that number requests by engine use no semaphores with execlists.
 */
function justStarted(
  candidates: readonly CapturedRequest[],
  request: CapturedRequest,
  completed: CapturedRequest,
): CapturedRequest | undefined {
  const next = candidates.find((other) => other.timeline === completed.timeline && byArrival(other, completed) > 0);
  return next?.globalSeqno === 0 && next.sentNs <= request.submitNs && next.endNs <= request.endNs ? next : undefined;
}

function wasLetGoAt({ submitNs, sentNs }: CapturedRequest, atNs: number): boolean {
  return [submitNs, sentNs].some((ns) => ns <= atNs && atNs - ns <= AT_ONCE_NS);
}

/** Its predecessor is reason enough: a request follows that one's submission, or on a virtual engine its completion. */
function wasHeld({ submitNs, addNs, timeline }: CapturedRequest, previous: CapturedRequest | undefined): boolean {
  if (submitNs === Infinity || submitNs - addNs <= AT_ONCE_NS || addNs === Infinity) return false;
  if (previous === undefined) return true;
  if (timeline.engine.instance === null && submitNs - previous.endNs <= AT_ONCE_NS) return false;
  return previous.submitNs === Infinity || submitNs - previous.submitNs > AT_ONCE_NS;
}
