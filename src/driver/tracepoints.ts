import type { PhysicalEngine } from "./engine.ts";
import type { Request } from "./request.ts";
import type { Fence } from "./sync/fence.ts";

/** Whether a request must wait for a fence to signal, or only for its request to be sent to an engine. */
export type DependencyKind = "completion" | "submission";

/** What the driver tells whoever listens. */
export interface DriverTracepoints {
  requestCreated(request: Request): void;
  /** Every dependency asked for, also those that turn out to need no wait. */
  dependencyAdded(request: Request, fence: Fence, kind: DependencyKind): void;
  /** Nothing that the CPU waits for is left, and the scheduler gets the request. */
  requestRunnable(request: Request): void;
  /** Chosen for a port; happens again after each preemption. */
  requestSubmitted(request: Request): void;
  requestSignalled(request: Request): void;
  requestRetired(request: Request): void;
  /** Whether the driver believes that the engine holds any context. This is what the PMU's busy counter follows. */
  engineBusy(engine: PhysicalEngine, busy: boolean): void;
  engineParked(engine: PhysicalEngine, parked: boolean): void;
  csbRead(engine: PhysicalEngine, status: number): void;
}
