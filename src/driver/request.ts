import type { Batch } from "../hardware/batch.ts";
import { NEVER, Packet } from "../hardware/context-image.ts";
import type { Engine } from "./engine.ts";
import type { EngineContext } from "./gem/engine-context.ts";
import type { List, Listed } from "./scheduler/list.ts";
import { Fence, type FenceListener, seqnoPassed } from "./sync/fence.ts";
import type { Timeline } from "./sync/timeline.ts";

/**
 * `blocked` until the CPU has nothing left to wait for, `queued` with the scheduler, `submitted` once chosen for a
 * port, and back to `queued` if preempted. Starting and completing are the engine's doing, and read from its breadcrumbs.
 */
export type RequestState = "blocked" | "queued" | "submitted" | "retired";

/** The client that a request came from. */
export interface RequestOwner {
  readonly index: number;
  readonly name: string;
  requestSignalled(request: Request): void;
}

/** What a client's call said about a request. The driver's own requests have none. */
export interface Origin {
  readonly owner: RequestOwner;
  /** The client's submissions, counted from 0. */
  readonly id: number;
  readonly contextNumber: number;
  readonly priority: number;
  readonly submitNs: number;
  readonly label: string | null;
}

/** One submission to one ring, and the fence that signals when it is complete. */
export class Request extends Fence<Timeline> implements FenceListener, Listed<Request> {
  /** Grows with creation, so a request's id is above those of all it depends on. */
  readonly id: number;
  readonly context: EngineContext;
  readonly origin: Origin | null;
  readonly packet: Packet<Request>;
  state: RequestState = "blocked";
  /** The context's engine, until a virtual engine hands the request to a sibling. */
  engine: Engine;
  executionMask: number;
  priority: number;
  /** Outranks everything once it is in a port, as for a context that holds preemption. */
  noPreempt = false;
  firstSubmittedNs: number = NEVER;
  /** The ring is free up to here once the request has retired. */
  ringPostfix = 0;
  /** How often it has been the last request in a port write. */
  tailWrites = 0;

  /** What must still happen before it is runnable. The first is its own construction. */
  blockers = 1;
  blockingFences: Fence[] | null = null;
  runnableWaiters: Request[] | null = null;
  submissionWaiters: Request[] | null = null;
  signallers: Request[] | null = null;
  waiters: Request[] | null = null;
  /** Scratch space for the scheduler's walks over `waiters`. */
  distance = 0;
  followsForeignFence = false;
  bondMaster: Request | null = null;
  /** The engines it busy-waits for, and the requests there. */
  semaphoreMask = 0;
  semaphoreSources: Request[] | null = null;

  previousOnTimeline: Request | null = null;
  nextOnTimeline: Request | null = null;
  list: List<Request> | null = null;
  previous: Request | null = null;
  next: Request | null = null;

  constructor(context: EngineContext, batch: Batch | null, priority: number, origin: Origin | null) {
    super(context.timeline, context.timeline.nextSeqno());
    this.id = context.services.nextId();
    this.context = context;
    this.origin = origin;
    this.engine = context.engine;
    this.executionMask = context.engine.mask;
    this.priority = priority;
    const { statusWord } = context.timeline;
    this.packet = new Packet(this, context.ring.nextPosition, statusWord, this.seqno, batch, context.sliceMask);
  }

  get started(): boolean {
    return this.signalled || seqnoPassed(this.packet.statusWord.value, this.seqno - 1);
  }

  override get complete(): boolean {
    return this.signalled || seqnoPassed(this.packet.statusWord.value, this.seqno);
  }

  get sentToEngine(): boolean {
    return this.state === "queued" ? this.engine.submission.stillHolds(this) : this.state !== "blocked";
  }

  override poll(): boolean {
    if (this.signalled) return true;
    if (!this.complete) return false;
    const { sim, trace } = this.context.services;
    this.signalledNs = sim.now;
    trace.requestSignalled(this);
    this.origin?.owner.requestSignalled(this);
    this.notifyListeners();
    this.context.retirement.retireSoonIfLast(this);
    return true;
  }

  fenceSignalled(): void {
    this.context.services.readyQueue.unblock(this);
  }

  /** A retired request may be remembered for long, and must not keep the history before it alive. */
  dropLinks(): void {
    this.blockingFences =
      this.signallers =
      this.waiters =
      this.semaphoreSources =
      this.packet.semaphores =
        null;
  }
}
