import type { Timer } from "../../../kernel/mod.ts";
import type { PhysicalEngine, VirtualEngine } from "../../engine.ts";
import type { Request } from "../../request.ts";
import type { List, Listed } from "../../../support/list.ts";
import { Priority } from "../../scheduler/priority.ts";
import type { Submission } from "../backend.ts";
import type { PortScheduler } from "./port-scheduler.ts";

/** A virtual engine's place in the queue of one sibling. */
export class VirtualOffer implements Listed<VirtualOffer> {
  priority: number = Priority.none;
  list: List<VirtualOffer> | null = null;
  previous: VirtualOffer | null = null;
  next: VirtualOffer | null = null;

  constructor(readonly owner: VirtualSubmission, readonly sibling: PortScheduler) {}
}

/** Load balancing, late and greedy: one request at a time is offered to all siblings, and the first with room takes it. */
export class VirtualSubmission implements Submission {
  /** The request on offer. */
  request: Request | null = null;
  readonly #engine: VirtualEngine;
  /** The sibling used last comes first. */
  readonly #offers: VirtualOffer[];
  readonly #tasklet: Timer;
  readonly #taskletNs: number;
  #priority: number = Priority.none;

  constructor(engine: VirtualEngine, siblings: readonly PortScheduler[]) {
    const { sim, settings } = engine.siblings[0].gt.services;
    this.#engine = engine;
    this.#offers = siblings.map((sibling) => new VirtualOffer(this, sibling));
    this.#tasklet = sim.timer(() => this.#offerToSiblings());
    this.#taskletNs = settings.taskletNs;
    this.#prefer(this.#offers[engine.firstSibling]);
  }

  submit(request: Request): void {
    const { breadcrumbs } = this.#offers[0].sibling.engine;
    if (request.complete) return void breadcrumbs.submit(request);
    // The one before it completed as it was being preempted.
    if (this.request !== null) breadcrumbs.submit(this.request);
    this.request = request;
    this.#priority = request.priority;
    this.#tasklet.armIfIdle(this.#taskletNs);
  }

  /** As in Linux 6.1, the offers keep the priority that they were made with. */
  priorityRaised(): void {}

  stillHolds(): boolean {
    return false;
  }

  forget(request: Request): void {
    if (this.request === request) this.request = null;
  }

  /** The image cannot move until the sibling that holds it has saved it. */
  canRunOn(engine: PhysicalEngine): boolean {
    const { request } = this;
    return request !== null && (request.executionMask & engine.mask) !== 0 &&
      (request.context.inflight ?? engine) === engine;
  }

  /** Submits the request to the offer's sibling. False if it has already completed. */
  accept(offer: VirtualOffer): boolean {
    const request = this.request!;
    this.request = null;
    offer.list!.remove(offer);
    if (!offer.sibling.engine.breadcrumbs.submit(request)) return false;
    this.#prefer(offer);
    return true;
  }

  /** A preempted request goes back on offer to all, unless it is tied to this sibling (kick_siblings). */
  contextLeftSibling(request: Request): void {
    if (request.state === "queued" && request.list !== null && request.executionMask !== request.engine.mask) {
      request.list.remove(request);
      request.engine = this.#engine;
      this.submit(request);
    }
    if (this.request !== null) this.#tasklet.armIfIdle(this.#taskletNs);
  }

  #prefer(offer: VirtualOffer): void {
    const offers = this.#offers;
    offers[offers.indexOf(offer)] = offers[0];
    offers[0] = offer;
  }

  #offerToSiblings(): void {
    const { request } = this;
    if (request === null) return;
    const priority = this.#priority;
    for (const offer of this.#offers) {
      const { queue, engine, priorityHint } = offer.sibling;
      if ((request.executionMask & engine.mask) === 0) offer.list?.remove(offer);
      else {
        // An offer left over from an earlier request keeps its place.
        if (offer.list === null || offer.priority !== priority) queue.offers.level(priority).pushBack(offer);
        offer.priority = priority;
        if (queue.offers.first === offer && priority > priorityHint) offer.sibling.kick();
      }
      if (request.context.inflight !== null) break;
    }
  }
}
