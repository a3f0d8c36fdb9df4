import type { PhysicalEngine, VirtualEngine } from "../engine.ts";
import type { Request } from "../request.ts";

/** How one engine's runnable requests reach the hardware. */
export interface Submission {
  submit(request: Request): void;
  /** A runnable request has inherited a higher priority. */
  priorityRaised(request: Request): void;
  /** Whether the engine may be running a request that the scheduler has taken back (__request_in_flight). */
  stillHolds(request: Request): boolean;
  /** The request is being retired; let go of it. */
  forget(request: Request): void;
  park(): void;
}

/** A way of submitting. Requests, fences and retirement are the same for all. */
export interface Backend {
  attach(engine: PhysicalEngine): Submission;
  balance(engine: VirtualEngine): Submission;
}
