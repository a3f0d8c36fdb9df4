import type { ContextImage, Packet } from "../../hardware/context-image.ts";
import type { RingFootprint } from "../../platform/platforms.ts";
import type { Request } from "../request.ts";

const RING_BYTES = 16 * 1024;
/** Head and tail may not share a cache line. */
const GAP_BYTES = 64;
const PAGE_BYTES = 4096;

/** The driver's side of a context's ring. Offsets count from the ring's creation and do not wrap. */
export class Ring {
  readonly #footprint: RingFootprint;
  #lastPacket: Packet;
  #head = 0;
  #emitted = 0;

  constructor(image: ContextImage, footprint: RingFootprint) {
    this.#footprint = footprint;
    this.#lastPacket = image.packet;
  }

  get nextPosition(): number {
    return this.#lastPacket.position + 1;
  }

  emit(request: Request): void {
    const { invalidateBytes, semaphoreBytes, batchBytes, breadcrumbBytes } = this.#footprint;
    const { packet } = request;
    request.ringPostfix = this.#emitted + invalidateBytes + semaphoreBytes * (packet.semaphores?.length ?? 0) +
      (packet.batch === null ? 0 : batchBytes);
    this.#emitted = request.ringPostfix + breadcrumbBytes;
    this.#lastPacket = this.#lastPacket.next = packet;
  }

  release(request: Request): void {
    this.#head = request.ringPostfix;
  }

  /** With under a page free, the first request whose retirement would free over half the ring (eb_throttle). */
  requestToWaitFor(oldest: Request | null): Request | null {
    if (this.#spaceFrom(this.#head) >= PAGE_BYTES) return null;
    let request = oldest;
    while (request !== null && this.#spaceFrom(request.ringPostfix) <= RING_BYTES / 2) request = request.nextOnTimeline;
    return request;
  }

  #spaceFrom(head: number): number {
    return RING_BYTES - GAP_BYTES - (this.#emitted - head);
  }
}
