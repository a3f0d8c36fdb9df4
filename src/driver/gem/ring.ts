import { ContextImage, type Packet } from "../../hardware/context-image.ts";
import { type EngineInfo, RING_BYTES, type RingFootprint, SPARE_TAIL_BYTES } from "../../platform/platforms.ts";
import type { Request } from "../request.ts";
import type { Services } from "../services.ts";
import { Timeline } from "../sync/timeline.ts";
import type { EngineContext } from "./engine-context.ts";

/** Head and tail may not share a cache line. */
const GAP_BYTES = 64;
const PAGE_BYTES = 4096;

/** The driver's side of a ring, with the timeline of the requests in it. Offsets count from its creation and do not wrap. */
export class Ring {
  declare readonly image: ContextImage;
  declare readonly timeline: Timeline;
  declare private readonly footprint: RingFootprint;
  declare private readonly breadcrumbBytes: number;
  declare private readonly shared: boolean;
  #lastPacket: Packet;
  #lastContext: EngineContext | null = null;
  #head = 0;
  #emitted = 0;

  /** `sharedImage` is the engine's own, for a ring that all its contexts use. */
  constructor(services: Services, { engineClass, ring: footprint }: EngineInfo, sharedImage?: ContextImage) {
    this.image = sharedImage ?? new ContextImage();
    this.timeline = new Timeline(services.nextId(), engineClass, services.settings.initialSeqno);
    this.footprint = footprint;
    this.breadcrumbBytes = footprint.breadcrumbBytes - (services.features.semaphores ? 0 : footprint.pauseBytes);
    this.shared = sharedImage !== undefined;
    this.#lastPacket = this.image.packet;
  }

  /** A shared ring has no start breadcrumbs, and so numbers its requests one by one. */
  loggedSeqno({ seqno }: Request): number {
    return this.shared ? seqno / 2 : seqno;
  }

  /** As the ring's register would hold it; 0 before the request is written. */
  loggedTail({ ringPostfix }: Request): number {
    if (ringPostfix === 0) return 0;
    return (ringPostfix + this.breadcrumbBytes - (this.shared ? 0 : SPARE_TAIL_BYTES)) % RING_BYTES;
  }

  get nextPosition(): number {
    return this.#lastPacket.position + 1;
  }

  emit(request: Request): void {
    const { invalidateBytes, semaphoreBytes, batchBytes } = this.footprint;
    const { packet, context } = request;
    packet.switchesContext = this.shared && context !== this.#lastContext;
    request.ringPostfix = this.#emitted + invalidateBytes + semaphoreBytes * (packet.semaphores?.length ?? 0) +
      (packet.batch === null ? 0 : batchBytes);
    this.#emitted = request.ringPostfix + this.breadcrumbBytes;
    this.#lastPacket = this.#lastPacket.next = packet;
    this.#lastContext = context;
  }

  release(request: Request): void {
    this.#head = request.ringPostfix;
  }

  /** Sends the head back to the start of the request that it is in. No engine may hold the image. */
  rewind(): void {
    if (this.image.midRequest) (this.image.packet.owner as Request).rewound();
    this.image.rewind();
  }

  /** With under a page free, the first request whose retirement would free over half the ring (eb_throttle). */
  requestToWaitFor(): Request | null {
    if (this.#spaceFrom(this.#head) >= PAGE_BYTES) return null;
    let request = this.timeline.oldest;
    while (request !== null && this.#spaceFrom(request.ringPostfix) <= RING_BYTES / 2) request = request.nextOnTimeline;
    return request;
  }

  #spaceFrom(head: number): number {
    return RING_BYTES - GAP_BYTES - (this.#emitted - head);
  }
}
