import type { Fence } from "./fence.ts";

/** Knows whether something is still in use by the GPU (i915_active). */
export class Active {
  /** Work of the driver's own, such as a bind, that all later users must follow. */
  exclusive: Fence | null = null;
  /** The engines, as a mask, on which an idle barrier waits for the next pulse to become a fence. */
  barriers = 0;
  /** The last fence of each timeline. */
  readonly #fences: Fence[] = [];
  #onIdle: (() => void) | null = null;
  #listening = false;

  /** What has yet to signal. */
  get pending(): Fence[] {
    return [this.exclusive, ...this.#fences].filter((fence): fence is Fence => fence !== null && !fence.signalled);
  }

  get idle(): boolean {
    return this.barriers === 0 && this.#firstPending() === null;
  }

  /** Takes the place of its timeline's earlier fence, or of one that is done. */
  add(fence: Fence): void {
    const fences = this.#fences;
    let slot = fences.length;
    for (let index = 0; index < fences.length; index++) {
      if (fences[index].timeline === fence.timeline) return void (fences[index] = fence);
      if (fences[index].signalled) slot = index;
    }
    fences[slot] = fence;
  }

  /** A barrier has been taken up by that request, or with null has turned out not to be needed. */
  resolveBarrier(engineMask: number, request: Fence | null): void {
    this.barriers &= ~engineMask;
    if (request !== null) this.add(request);
    this.#check();
  }

  /** Calls back once, at the first moment that it is idle. Replaces an earlier callback. */
  whenIdle(callback: (() => void) | null): void {
    this.#onIdle = callback;
    this.#check();
  }

  fenceSignalled(): void {
    this.#listening = false;
    this.#check();
  }

  #check(): void {
    const callback = this.#onIdle;
    if (callback === null || this.#listening || this.barriers > 0) return;
    const fence = this.#firstPending();
    this.#listening = fence !== null;
    if (fence !== null) return fence.listen(this);
    this.#onIdle = null;
    callback();
  }

  #firstPending(): Fence | null {
    if (this.exclusive?.signalled === false) return this.exclusive;
    const fences = this.#fences;
    for (let index = 0; index < fences.length; index++) if (!fences[index].signalled) return fences[index];
    return null;
  }
}
