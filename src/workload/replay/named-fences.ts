/**
 * A request that is to wait for a fence asks to hear of its signal, and the first to ask leaves a
 * `dma_fence_enable_signal` in its own thread, between its `dma_fence_init` and its `add`.
 */
import { LIMITS } from "../../support/limits.ts";
import { byArrival, type CapturedRequest } from "./capture.ts";

interface Making {
  readonly seqno: number;
  readonly named: CapturedRequest[];
  readonly queued: boolean;
}

/** Follows each thread as it makes a request, and sets `named`. */
export class NamedFences {
  readonly #making = new Map<number | undefined, Making>();

  created(pid: number | undefined, seqno: number): void {
    // Binding a buffer makes fences too.
    if (this.#making.get(pid)?.queued) return;
    // Any thread of the machine may make fences, and never a request.
    if (this.#making.size >= LIMITS.captureContexts) this.#making.clear();
    this.#making.set(pid, { seqno, named: [], queued: false });
  }

  /** The kernel adds a call's in-fences before this event, and those of its buffers after. */
  queued(pid: number, request: CapturedRequest): void {
    const begun = this.#making.get(pid);
    const named = begun?.queued === false && begun.seqno === request.seqno ? begun.named : [];
    this.#making.set(pid, { seqno: request.seqno, named, queued: true });
    request.named = named;
  }

  enabled(pid: number | undefined, fence: CapturedRequest): void {
    this.#making.get(pid)?.named.push(fence);
  }

  added(pid: number): void {
    this.#making.delete(pid);
  }
}

/** Drops what is not replayed, and what an interrupt asked for while it had the thread's CPU. */
export function checkNamed(replayed: readonly CapturedRequest[]): void {
  for (const request of replayed) {
    if (request.named.length === 0) continue;
    request.named = request.named.filter((other) =>
      other.timeline !== request.timeline && byArrival(other, request) < 0 && other.endNs <= request.endNs
    );
    // Whichever way it waited, it did no work until then.
    if (request.submitNs < Infinity) continue;
    for (const { endNs } of request.named) request.sentNs = Math.max(request.sentNs, endNs);
  }
}
