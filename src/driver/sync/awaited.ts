import { type FenceTimeline, seqnoPassed } from "./fence.ts";

/** The latest point of each other timeline that a timeline waits for (i915_syncmap). Most wait for two at most. */
export class Awaited {
  #first: FenceTimeline | null = null;
  #firstSeqno = 0;
  #second: FenceTimeline | null = null;
  #secondSeqno = 0;
  /** Weak, since a timeline that never runs dry may wait for any number of short-lived ones. */
  #others: WeakMap<FenceTimeline, number> | null = null;

  covers(timeline: FenceTimeline, seqno: number): boolean {
    if (timeline === this.#first) return seqnoPassed(this.#firstSeqno, seqno);
    if (timeline === this.#second) return seqnoPassed(this.#secondSeqno, seqno);
    const awaited = this.#others?.get(timeline);
    return awaited !== undefined && seqnoPassed(awaited, seqno);
  }

  set(timeline: FenceTimeline, seqno: number): void {
    if ((this.#first ??= timeline) === timeline) this.#firstSeqno = seqno;
    else if ((this.#second ??= timeline) === timeline) this.#secondSeqno = seqno;
    else (this.#others ??= new WeakMap()).set(timeline, seqno);
  }

  clear(): void {
    this.#first = this.#second = this.#others = null;
  }
}
