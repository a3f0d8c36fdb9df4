import type { Request } from "../../driver/request.ts";
import { type FenceTimeline, seqnoPassed } from "../../driver/sync/fence.ts";
import { NEVER, type Packet } from "../../hardware/context-image.ts";
import { describeFence, requestOf } from "../describe.ts";
import { RequestSet } from "../request-map.ts";
import type { Observer } from "../tracepoints.ts";
import { Checker } from "./checker.ts";

/** A timeline's seqnos go forward and skip 0, and its batches run in that order. */
export class TimelineOrder extends Checker implements Observer {
  protected readonly invariant = "timeline-order";
  readonly #timelines = new WeakMap<FenceTimeline, { seqno: number; unfinished: RequestSet }>();

  requestCreated(request: Request): void {
    const { seqno, timeline } = request;
    const known = this.#timelines.get(timeline) ?? { seqno: seqno - 1, unfinished: new RequestSet() };
    if (seqno === 0 || seqnoPassed(known.seqno, seqno)) {
      this.fail(`${describeFence(request)} has seqno ${seqno}, after ${known.seqno}`);
    }
    known.seqno = seqno;
    if (request.packet.batch !== null) known.unfinished.add(request);
    this.#timelines.set(timeline, known);
  }

  payloadRunning(_engine: number, packet: Packet): void {
    const request = requestOf(packet);
    const { unfinished } = this.#timelines.get(request.timeline)!;
    for (let earlier = unfinished.first; earlier !== null; earlier = unfinished.first) {
      if (earlier.packet.endNs === NEVER && earlier === request) return;
      if (earlier.packet.endNs === NEVER) break;
      unfinished.delete(earlier);
    }
    this.fail(`${describeFence(request)} runs out of its turn`);
  }

  requestRetired(request: Request): void {
    this.#timelines.get(request.timeline)!.unfinished.delete(request);
  }
}
