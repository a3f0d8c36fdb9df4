/** No event names a dependency. But a request that is submitted long after it was added was waiting for something. */
import { byTime, type CapturedRequest, type CapturedTimeline } from "./capture.ts";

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
  const bySent = replayed.toSorted(byTime((request) => request.sentNs));
  let next = 0;
  let onEngines: CapturedRequest[] = [];
  for (const request of held.sort(byTime((each) => each.submitNs))) {
    const { submitNs, queueNs, timeline } = request;
    while (next < bySent.length && bySent[next].sentNs < submitNs) onEngines.push(bySent[next++]);
    onEngines = onEngines.filter(({ endNs }) => endNs >= submitNs - SAME_COMPLETION_NS).slice(-MOST_CANDIDATES);
    const candidates = onEngines.filter((other) => other.timeline !== timeline && other.queueNs < queueNs);
    const distance = ({ endNs }: CapturedRequest): number => Math.abs(endNs - submitNs);
    const seen = candidates.filter((other) => !unseen.has(other) && distance(other) <= SAME_COMPLETION_NS);
    const cause = seen.sort(byTime(distance)).at(0) ?? candidates.find((other) => unseen.has(other));
    request.after = cause ?? null;
    request.heldFromOutside = cause === undefined;
    if (cause !== undefined && unseen.delete(cause)) cause.endNs = Math.min(cause.endNs, submitNs);
  }
}

/** One that is submitted along with its predecessor needs no other reason. */
function wasHeld({ submitNs, addNs }: CapturedRequest, previous: CapturedRequest | undefined): boolean {
  const previousNs = previous === undefined || previous.submitNs === Infinity ? -Infinity : previous.submitNs;
  return submitNs < Infinity && submitNs - Math.max(addNs, previousNs) > AT_ONCE_NS;
}
