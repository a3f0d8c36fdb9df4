import type { Services } from "../services.ts";
import { Fence, type FenceTimeline, seqnoPassed } from "./fence.ts";

/** A fence that a client signals by advancing its timeline. */
export class SwFence extends Fence<SwTimeline> {
  constructor(timeline: SwTimeline, seqno: number, readonly name: string) {
    super(timeline, seqno);
  }

  signal(nowNs: number): void {
    this.signalledNs = nowNs;
    this.notifyListeners();
  }
}

/** A sw_sync timeline: a 32-bit counter, and the fences that wait for it to reach their value. */
export class SwTimeline implements FenceTimeline {
  readonly id: number;
  value = 0;
  readonly #services: Services;
  /** In the order they will signal. */
  readonly #pending: SwFence[] = [];

  constructor(services: Services, readonly ownerName: string) {
    this.#services = services;
    this.id = services.nextId();
  }

  get hasPendingFences(): boolean {
    return this.#pending.length > 0;
  }

  createFence(seqno: number, name: string): SwFence {
    const fence = new SwFence(this, seqno >>> 0, name);
    if (seqnoPassed(this.value, seqno)) {
      fence.signal(this.#services.sim.now);
      return fence;
    }
    let index = this.#pending.length;
    while (index > 0 && !seqnoPassed(seqno, this.#pending[index - 1].seqno)) index--;
    this.#pending.splice(index, 0, fence);
    return fence;
  }

  advance(count: number): void {
    this.value = (this.value + count) >>> 0;
    let reached = 0;
    while (reached < this.#pending.length && seqnoPassed(this.value, this.#pending[reached].seqno)) reached++;
    for (const fence of this.#pending.splice(0, reached)) fence.signal(this.#services.sim.now);
  }

  signalAll(): void {
    if (this.hasPendingFences) this.advance(this.#pending[this.#pending.length - 1].seqno - this.value);
  }
}
