import type { Request } from "../../driver/request.ts";
import type { Observer } from "../../observe/tracepoints.ts";

/**
 * The requests that the watchdog found taken back from an engine that still held their context. Those get no pulse
 * (execlists_context_cancel_request), and are not taken out of their batch unless the context leaves (reset_active).
 */
export class MissedCancels implements Observer {
  readonly requests = new Set<Request>();

  requestExpired(request: Request): void {
    if (request.state === "queued" && request.context.inflight !== null) this.requests.add(request);
  }
}
