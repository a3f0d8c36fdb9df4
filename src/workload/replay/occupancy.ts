/** Shares each engine's time among the requests that were on it. */
import { byTime, type CapturedRequest, type CapturedTimeline, type PortWrite } from "./capture.ts";
import { engineLabel } from "./line.ts";

/** Neighbours on a timeline, of which only the last was seen to complete. */
interface Span {
  readonly requests: CapturedRequest[];
  readonly timeline: CapturedTimeline;
  readonly fromNs: number;
  readonly endNs: number;
  occupiedNs: number;
}

/** Sets `occupiedNs` and `entry`, and `endNs` for the requests of `unseen`. */
export function shareEngineTime(
  timelines: readonly CapturedTimeline[],
  unseen: ReadonlySet<CapturedRequest>,
  portWrites: readonly PortWrite[],
): void {
  const spans = timelines.flatMap((timeline) => spansOf(timeline, unseen));
  const writes = Map.groupBy(portWrites, ({ engine }) => engine);
  for (const [engine, own] of Map.groupBy(spans, ({ requests }) => engineLabel(requests.at(-1)!.engine))) {
    sweep(own.sort(byTime((span) => span.fromNs)), (writes.get(engine) ?? []).sort(byTime((write) => write.atNs)));
  }
  spans.forEach(divide);
}

function spansOf(timeline: CapturedTimeline, unseen: ReadonlySet<CapturedRequest>): Span[] {
  const spans: Span[] = [];
  let requests: CapturedRequest[] = [];
  let previousNs = -Infinity;
  for (const request of timeline.requests) {
    if (request.sentNs === Infinity || request.endNs === Infinity) continue;
    requests.push(request);
    if (unseen.has(request)) continue;
    const fromNs = Math.max(requests[0].sentNs, previousNs);
    previousNs = request.endNs = Math.max(request.endNs, fromNs);
    spans.push({ requests, timeline, fromNs, endNs: request.endNs, occupiedNs: 0 });
    requests = [];
  }
  return spans;
}

/** Each moment goes to the context last put in the first port, or once that is done, to whichever completes next. */
function sweep(spans: readonly Span[], writes: readonly PortWrite[]): void {
  /** With the next to complete last. */
  const present: Span[] = [];
  const presentOf = new Map<CapturedTimeline, Span>();
  let [nextSpan, nextWrite] = [0, 0];
  let first: CapturedTimeline | undefined;
  let last: Span | undefined;
  for (let now = spans[0].fromNs; nextSpan < spans.length || present.length > 0;) {
    for (; spans[nextSpan]?.fromNs <= now; nextSpan++) {
      const span = spans[nextSpan];
      present.splice(present.findLastIndex(({ endNs }) => endNs > span.endNs) + 1, 0, span);
      if (span.endNs > now) presentOf.set(span.timeline, span);
    }
    while (present.length > 0 && present.at(-1)!.endNs <= now) present.pop();
    while (writes[nextWrite]?.atNs <= now) first = writes[nextWrite++].timeline;
    const inPort = first && presentOf.get(first);
    const running = inPort !== undefined && inPort.endNs > now ? inPort : present.at(-1);
    const untilNs = Math.min(
      spans[nextSpan]?.fromNs ?? Infinity,
      writes[nextWrite]?.atNs ?? Infinity,
      present.at(-1)?.endNs ?? Infinity,
    );
    if (running?.occupiedNs === 0 && running.timeline !== last?.timeline) {
      running.requests[0].entry = last === undefined ? "idle" : "switch";
    }
    if (running !== undefined) running.occupiedNs += untilNs - now;
    [last, now] = [running, untilNs];
  }
}

/** Equal shares, except that no request can have run before it was sent. */
function divide({ requests, occupiedNs, endNs }: Span): void {
  let leftNs = occupiedNs;
  for (const [index, request] of requests.entries()) {
    const equalNs = Math.round(leftNs / (requests.length - index));
    const untilNextNs = (requests[index + 1]?.sentNs ?? -Infinity) - (endNs - leftNs);
    request.occupiedNs = Math.min(leftNs, Math.max(equalNs, untilNextNs));
    leftNs -= request.occupiedNs;
    request.endNs = endNs - leftNs;
  }
}
