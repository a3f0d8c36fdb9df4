/** Finds by when each request was complete. Every event gives only an upper bound, so the earliest is the best. */
import type { CapturedRequest, CapturedTimeline, Notification, Sightings } from "./capture.ts";
import { engineLabel } from "./line.ts";

/** Gives the requests whose bound is only that of a later one. */
export function boundCompletions({ timelines, waits, notifications }: Sightings): Set<CapturedRequest> {
  for (const { request, endNs } of waits) {
    // A wait also ends on a timeout or a signal, and then the request is seen again.
    if (endNs >= request.pendingNs) request.endNs = Math.min(request.endNs, endNs);
  }
  const unseen = new Set<CapturedRequest>();
  for (const timeline of timelines) {
    sortBySeqno(timeline);
    let laterNs = Infinity;
    for (const request of timeline.requests.toReversed()) {
      request.endNs = Math.min(request.endNs, notifiedNs(notifications.get(engineLabel(request.engine)), request));
      if (laterNs <= request.endNs && laterNs < Infinity) unseen.add(request);
      laterNs = request.endNs = Math.min(request.endNs, laterNs);
    }
  }
  return unseen;
}

/** As i915_seqno_passed does, so that numbers may wrap. */
function sortBySeqno({ requests }: CapturedTimeline): void {
  requests.sort((a, b) => (a.seqno - b.seqno) | 0);
}

function notifiedNs(notifications: readonly Notification[] = [], { globalSeqno }: CapturedRequest): number {
  if (globalSeqno === 0) return Infinity;
  let [low, high] = [0, notifications.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (notifications[middle].globalSeqno < globalSeqno) low = middle + 1;
    else high = middle;
  }
  return notifications[low]?.atNs ?? Infinity;
}
