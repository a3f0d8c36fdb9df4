/** Finds by when each request was complete. Every event gives only an upper bound, so the earliest is the best. */
import {
  type CapturedRequest,
  type CapturedTimeline,
  firstIndex,
  type Notification,
  type Sightings,
} from "./capture.ts";
import { engineLabel } from "./line.ts";

/** Gives the requests whose bound is only that of a later one. */
export function boundCompletions({ timelines, waits, notifications }: Sightings): Set<CapturedRequest> {
  for (const { request, endNs } of waits) {
    // A wait also ends on a timeout or a signal. Then the request is seen again, or is seen to complete later.
    const shown = request.endNs < Infinity && request.endShownBy !== "wait";
    if (!shown && endNs >= request.pendingNs) request.completeBy(endNs, "wait");
  }
  const unseen = new Set<CapturedRequest>();
  for (const timeline of timelines) {
    sortBySeqno(timeline);
    let laterNs = Infinity;
    for (const request of timeline.requests.toReversed()) {
      request.completeBy(notifiedNs(notifications.get(engineLabel(request.engine)), request), "signal");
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
  return notifications[firstIndex(notifications, (each) => each.globalSeqno >= globalSeqno)]?.atNs ?? Infinity;
}
