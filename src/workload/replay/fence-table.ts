import type { Task } from "../../kernel/mod.ts";
import type { ClientGpu } from "../../uapi/client-gpu.ts";
import type { Fence, Gate } from "../../uapi/objects.ts";
import type { CapturedRequest } from "./capture.ts";

/** The fences of replayed requests, each kept only until the last step that refers to it has taken it. */
export class FenceTable {
  readonly #uses = new Map<CapturedRequest, number>();
  /** Null if its client stopped first. */
  readonly #fences = new Map<CapturedRequest, Fence | null>();
  readonly #waiting = new Map<CapturedRequest, Gate[]>();

  expectUse(request: CapturedRequest): void {
    this.#uses.set(request, (this.#uses.get(request) ?? 0) + 1);
  }

  /** Only the first call for a request counts. */
  publish(request: CapturedRequest, fence: Fence | null): void {
    if (!this.#uses.has(request) || this.#fences.has(request)) return;
    this.#fences.set(request, fence);
    for (const gate of this.#waiting.get(request) ?? []) gate.open();
    this.#waiting.delete(request);
  }

  /** Another client may be running late, and not have submitted it yet. */
  *take(gpu: ClientGpu, request: CapturedRequest): Task<Fence | null> {
    if (!this.#fences.has(request)) {
      const gate = gpu.createGate("for another client to submit");
      this.#waiting.set(request, [...this.#waiting.get(request) ?? [], gate]);
      yield* gpu.wait(gate);
    }
    const fence = this.#fences.get(request) ?? null;
    const uses = this.#uses.get(request)! - 1;
    if (uses > 0) this.#uses.set(request, uses);
    else {
      this.#uses.delete(request);
      this.#fences.delete(request);
    }
    return fence;
  }
}
