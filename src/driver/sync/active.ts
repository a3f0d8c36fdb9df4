import { append } from "../../support/append.ts";
import type { Request } from "../request.ts";
import type { Fence } from "./fence.ts";
import type { Use } from "./use.ts";

/** Knows whether something is still in use by the GPU (i915_active). */
export class Active {
  /** Work of the driver's own, such as a bind, that all later users must follow. */
  exclusive: Fence | null = null;
  /** The engines, as a mask, on which an idle barrier waits for the next pulse to become a fence. */
  barriers = 0;
  /** The last fence of each timeline. Most trackers never need a second, nor the memory of a list. */
  #first: Use | null = null;
  #others: Use[] | null = null;
  #onIdle: (() => void) | null = null;
  #listening = false;

  /** What has yet to signal. */
  get pending(): Fence[] {
    return [this.exclusive, this.#first?.request, ...this.#others?.map((use) => use.request) ?? []]
      .filter((fence): fence is Fence => fence?.signalled === false);
  }

  get idle(): boolean {
    return this.barriers === 0 && this.#firstPending() === null;
  }

  /** Takes the place of its timeline's earlier fence, or of one that is done. */
  add({ use }: Request): void {
    const first = this.#first, others = this.#others;
    if (first === null || first.timeline === use.timeline) return void (this.#first = use);
    let slot = -1;
    for (let index = 0; others !== null && index < others.length; index++) {
      if (others[index].timeline === use.timeline) return void (others[index] = use);
      if (others[index].signalled) slot = index;
    }
    if (slot >= 0) others![slot] = use;
    else if (first.signalled) this.#first = use;
    else this.#others = append(others, use);
  }

  /** A barrier has been taken up by that request, or with null has turned out not to be needed. */
  resolveBarrier(engineMask: number, request: Request | null): void {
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
    if (this.#first?.signalled === false) return this.#first.request;
    const others = this.#others;
    for (let index = 0; others !== null && index < others.length; index++) {
      if (!others[index].signalled) return others[index].request;
    }
    return null;
  }
}
