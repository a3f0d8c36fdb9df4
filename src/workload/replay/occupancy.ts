/** Shares each engine's time among the requests that were on it. */
import { groupBy } from "../../support/group.ts";
import type { CapturedRequest, CapturedTimeline, Job, PortEvent, Stint } from "./capture.ts";
import { stintsOf } from "./stints.ts";

/** Neighbours on a timeline, of which only the last was seen to complete. */
interface Span extends Job {
  readonly requests: readonly CapturedRequest[];
}

/** Gives the stints of each engine, and sets `endNs` for the requests of `unseen`. */
export function shareEngineTime(
  timelines: readonly CapturedTimeline[],
  unseen: ReadonlySet<CapturedRequest>,
  portEvents: readonly PortEvent[],
): Stint[][] {
  const ran = timelines.map(({ requests }) => requests.filter((each) => Math.max(each.sentNs, each.endNs) < Infinity));
  const spans = ran.map((requests) => spansOf(requests, unseen));
  if (unseen.size > 0) {
    const shared = stintsOf(spans, portEvents).flat().filter(({ job }) => job.requests.length > 1);
    for (const [span, stints] of groupBy(shared, ({ job }) => job)) divide(span, stints);
  }
  return stintsOf(ran, portEvents);
}

function spansOf(all: readonly CapturedRequest[], unseen: ReadonlySet<CapturedRequest>): Span[] {
  const spans: Span[] = [];
  let requests: CapturedRequest[] = [];
  for (const request of all) {
    requests.push(request);
    if (unseen.has(request)) continue;
    const { sentNs, timeline } = requests[0];
    const endNs = request.endNs = Math.max(request.endNs, sentNs, spans.at(-1)?.endNs ?? -Infinity);
    spans.push({ requests, timeline, engine: request.engine, sentNs, endNs, endLine: request.endLine });
    requests = [];
  }
  return spans;
}

/** Equal shares, except that no request can have run before it was sent. */
function divide({ requests, endNs }: Span, stints: Stint<Span>[]): void {
  stints.sort((a, b) => a.fromNs - b.fromNs);
  let leftNs = stints.reduce((sum, { fromNs, toNs }) => sum + toNs - fromNs, 0);
  let [at, now] = [0, stints[0].fromNs];
  for (const [index, request] of requests.slice(0, -1).entries()) {
    let shareNs = Math.round(leftNs / (requests.length - index));
    const nextSentNs = Math.min(endNs, requests[index + 1].sentNs);
    while (at < stints.length && (shareNs > 0 || now < nextSentNs)) {
      now = Math.max(now, stints[at].fromNs);
      const stepNs = Math.min(stints[at].toNs - now, Math.max(shareNs, nextSentNs - now));
      [now, shareNs, leftNs] = [now + stepNs, shareNs - stepNs, leftNs - stepNs];
      if (now === stints[at].toNs) at++;
    }
    request.endNs = now;
    request.endShownBy = requests.at(-1)!.endShownBy;
  }
}
