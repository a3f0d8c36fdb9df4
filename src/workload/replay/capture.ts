/** What is known of a capture. The collector notes what the events say, and each later stage fills in more. */
import type { CapturedEngine } from "./line.ts";

export interface Thread {
  readonly pid: number;
  readonly comm: string;
}

/** A fence context: one context's requests to one engine, which complete in order. */
export interface CapturedTimeline {
  readonly requests: CapturedRequest[];
  /** As its first event named it. */
  engine: CapturedEngine;
}

/** Times are Infinity where the capture does not show them. */
export class CapturedRequest {
  thread: Thread | null = null;
  queueNs = Infinity;
  addNs = Infinity;
  /** When the fences that it waited for had signalled. */
  submitNs = Infinity;
  /** When it was first given to an engine. */
  sentNs = Infinity;
  /** The earliest time at which it is known to be complete. */
  endNs = Infinity;
  /** When it was last seen unfinished, or waited for. */
  pendingNs = -Infinity;
  priority: number | null = null;
  /** Its number on the engine, in Linux 4.x. */
  globalSeqno = 0;

  /** Its share of the engine's time, with the costs of getting there. */
  occupiedNs = 0;
  /** What the engine did before it. */
  entry: "idle" | "switch" | "same-context" = "same-context";
  after: CapturedRequest | null = null;
  /** Whether it followed only the start of `after`, as it does behind a semaphore. */
  afterStart = false;
  /** Whether it waited until `submitNs` for a fence that the capture does not show. */
  heldFromOutside = false;

  /** `order` counts requests as they first appear, and settles ties in time. */
  constructor(
    readonly timeline: CapturedTimeline,
    readonly seqno: number,
    readonly order: number,
    public engine: CapturedEngine,
  ) {}
}

export interface CapturedWait {
  readonly pid: number;
  readonly request: CapturedRequest;
  readonly beginNs: number;
  readonly endNs: number;
}

/** A moment at which a request was put in an engine's first port. */
export interface PortWrite {
  readonly atNs: number;
  readonly engine: string;
  readonly timeline: CapturedTimeline;
}

/** An interrupt of Linux 4.x, with how far the engine had come. */
export interface Notification {
  readonly atNs: number;
  readonly globalSeqno: number;
}

export interface Sightings {
  readonly timelines: readonly CapturedTimeline[];
  readonly waits: readonly CapturedWait[];
  readonly portWrites: readonly PortWrite[];
  readonly notifications: ReadonlyMap<string, readonly Notification[]>;
  /** The names of the events that were seen. */
  readonly events: ReadonlySet<string>;
  readonly unreadableLines: number;
  readonly otherDeviceLines: number;
  readonly lostEvents: boolean;
}

export interface CapturedClient {
  readonly name: string;
  /** In order of time. */
  readonly steps: readonly (CapturedRequest | CapturedWait)[];
}

export interface Capture {
  readonly clients: readonly CapturedClient[];
  /** Those that are replayed, in order of arrival. */
  readonly requests: readonly CapturedRequest[];
  readonly inferred: ReplayInferred;
  readonly dropped: ReplayDropped;
  readonly warnings: readonly string[];
}

/** What a capture did not state, and was worked out. Each is a number of requests. */
export interface ReplayInferred {
  /** No event marks their own completion, so they share a span of time with their neighbours. */
  readonly completions: number;
  /** They were held back until another request completed or was sent, and so follow it. */
  readonly dependencies: number;
  /** They were held back by something unseen, and so are held as long again. */
  readonly outsideFences: number;
}

/** What a capture shows, and was not replayed. */
export interface ReplayDropped {
  /** Requests with no execbuf: those made before the capture began, and the kernel's own. */
  readonly unsubmitted: number;
  /** Requests that were not seen to complete. */
  readonly unfinished: number;
  /** Waits that timed out, were for a dropped request, or were made by a thread that submitted nothing. */
  readonly waits: number;
}

/** Orders times, of which some may be infinite. */
export const byTime = <Item>(time: (item: Item) => number) => (a: Item, b: Item): number =>
  time(a) < time(b) ? -1 : time(a) > time(b) ? 1 : 0;

export const byArrival = (a: CapturedRequest, b: CapturedRequest): number => a.queueNs - b.queueNs || a.order - b.order;
