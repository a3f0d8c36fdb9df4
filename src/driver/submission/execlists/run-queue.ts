import type { PhysicalEngine } from "../../engine.ts";
import type { Request } from "../../request.ts";
import { PriorityQueue } from "../../scheduler/priority-queue.ts";
import { inDependencyOrder } from "../../scheduler/priority.ts";
import type { PortPair } from "./ports.ts";
import type { VirtualOffer } from "./virtual.ts";

export type FillOutcome = "filled" | "nothing-new" | "left-for-sibling";

/** The requests that wait for one engine: its own, and those that virtual engines offer it. */
export class RunQueue {
  readonly offers = new PriorityQueue<VirtualOffer>();
  readonly #requests = new PriorityQueue<Request>();
  readonly #engine: PhysicalEngine;

  constructor(engine: PhysicalEngine) {
    this.#engine = engine;
  }

  get empty(): boolean {
    return this.#requests.first === null && this.offers.first === null;
  }

  get firstPriority(): number {
    return this.#requests.firstPriority;
  }

  get firstVirtualPriority(): number {
    return this.offers.firstPriority;
  }

  /** Puts a request at the back of its priority level. */
  add(request: Request): void {
    this.#requests.level(request.priority).pushBack(request);
  }

  /** Returns all incomplete submitted requests to the front of their levels, and gives the oldest. */
  unwind(): Request | null {
    const { breadcrumbs } = this.#engine;
    let oldest: Request | null = null;
    for (let request = breadcrumbs.unsubmitLast(); request !== null; request = breadcrumbs.unsubmitLast()) {
      this.#requests.level(request.priority).pushFront(request);
      oldest = request;
    }
    return oldest;
  }

  /**
   * Sends a request to the back of its level, and behind it all here that rely on running after it (defer_request).
   * They go by their longest chain from it, and at one distance the newest goes first. So another context's waiter
   * overtakes the request's own successor.
   */
  defer(request: Request): void {
    const level = request.list!;
    level.pushBack(request);
    if (request.waiters === null) return;
    const moved = [request];
    for (let index = 0; index < moved.length; index++) {
      for (const waiter of moved[index].waiters ?? NO_WAITERS) {
        if (waiter.list !== level) continue;
        level.remove(waiter);
        waiter.distance = 0;
        moved.push(waiter);
      }
    }
    request.distance = 0;
    for (const { waiters, distance } of inDependencyOrder(moved)) {
      for (const waiter of waiters ?? NO_WAITERS) waiter.distance = Math.max(waiter.distance, distance + 1);
    }
    for (const each of moved.sort((a, b) => a.distance - b.distance || b.id - a.id)) level.pushBack(each);
  }

  /**
   * Chooses the last request for each port. `running` stays in the first. A context's consecutive requests share a
   * port, since moving the tail past the last of them runs them all.
   */
  fillPorts(running: Request | null, ports: PortPair): FillOutcome {
    const { breadcrumbs, mask } = this.#engine;
    let outcome: FillOutcome = "nothing-new";
    ports.set(running, null);

    while (this.#requests.first?.complete) breadcrumbs.submit(this.#requests.first);
    // A virtual request wins a tie, but only ever takes the first port, from where it can move on if preempted.
    for (let offer = this.#firstOffer(); offer !== null && outcome !== "filled"; offer = this.#firstOffer()) {
      const request = offer.owner.request!;
      if (request.priority < this.firstPriority) break;
      if (running !== null && !canSharePort(running, request)) return "left-for-sibling";
      if (!offer.owner.accept(offer)) continue;
      ports.first = request;
      outcome = "filled";
    }

    for (let request = this.#requests.first; request !== null; request = this.#requests.first) {
      const last = ports.second ?? ports.first;
      const opensSecondPort = last !== null && !canSharePort(last, request);
      if (opensSecondPort && (ports.second !== null || last.context === request.context)) break;
      if (opensSecondPort && (request.executionMask !== mask || last.sentinel)) break;
      if (opensSecondPort && (last.context.owner?.singlePort || request.context.owner?.singlePort)) break;
      if (!breadcrumbs.submit(request)) continue;
      if (opensSecondPort || ports.second !== null) ports.second = request;
      else ports.first = request;
      outcome = "filled";
    }
    return outcome;
  }

  /** Offers are withdrawn lazily, when they reach the front and another sibling has taken the request. */
  #firstOffer(): VirtualOffer | null {
    let offer = this.offers.first;
    for (; offer !== null && !offer.owner.canRunOn(this.#engine); offer = this.offers.first) offer.list!.remove(offer);
    return offer;
  }
}

const NO_WAITERS: readonly Request[] = [];

/** A complete request is dropped on submission, so it fits anywhere (can_merge_rq). */
function canSharePort(last: Request, next: Request): boolean {
  if (next.complete) return true;
  if (last.noPreempt || next.noPreempt || last.sentinel || next.sentinel) return false;
  return last.context === next.context && !last.context.owner?.singlePort;
}
