import type { Request } from "../../observe/tracepoints.ts";
import { groupBy } from "../../support/group.ts";
import {
  byTime,
  type Capture,
  type CapturedRequest,
  firstIndex,
  type PortEvent,
  signalNs,
} from "../../workload/replay/capture.ts";
import type { Placement } from "../../workload/replay/placement.ts";

/** More than a switch of context takes, so that only another order of work counts as a difference. */
export const TOLERANCE_NS = 100_000;

/** What a rehearsal of a capture is held against. */
export class Evidence {
  readonly bySignal: readonly CapturedRequest[];
  readonly #writes: ReadonlyMap<string, readonly PortEvent[]>;

  constructor(readonly capture: Capture, readonly placement: Placement) {
    this.bySignal = capture.requests.toSorted(byTime(signalNs));
    this.#writes = groupBy(capture.ports!.firstWrites, ({ engine }) => placement.nearest(engine).name);
  }

  /** The driver's own requests have none. */
  recorded(request: Request | undefined): CapturedRequest | undefined {
    const origin = request?.origin;
    return origin ? this.capture.clients[origin.owner.index].requests[origin.id] : undefined;
  }

  /** Whether the capture has its context go into that engine's first port at about that time, and next after `before`'s. */
  wentIn({ timeline }: CapturedRequest, before: CapturedRequest | undefined, engine: number, atNs: number): boolean {
    const writes = this.#writes.get(this.placement.stock.platform.engines[engine].name) ?? [];
    let at = firstIndex(writes, (write) => write.atNs >= atNs - TOLERANCE_NS);
    for (; writes[at]?.atNs <= atNs + TOLERANCE_NS; at++) {
      const previous = writes[at - 1]?.request;
      // The driver's own requests come and go with a client's pauses.
      const inOrder = before === undefined || previous?.timeline === before.timeline || previous?.queueNs === Infinity;
      if (writes[at].request.timeline === timeline && inOrder) return true;
    }
    return false;
  }
}
