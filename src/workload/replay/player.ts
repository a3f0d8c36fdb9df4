import { Priority } from "../../driver/scheduler/priority.ts";
import type { Task } from "../../kernel/mod.ts";
import { ClientGpu } from "../../uapi/client-gpu.ts";
import type { Client } from "../../uapi/client.ts";
import type { ContextHandle } from "../../uapi/context-handle.ts";
import type { Fence, Gate } from "../../uapi/objects.ts";
import { type Capture, type CapturedClient, CapturedRequest, type CapturedTimeline } from "./capture.ts";
import type { Placement } from "./placement.ts";

/** Plays the clients of one capture in one run. */
export class Player {
  /** Turns a recorded time into a virtual one. Clients start together, but after 0 if OA reports are recorded. */
  offsetNs = 0;
  readonly #placement: Placement;
  readonly #originNs: number;
  /** For each request that a step refers to: its fence, null if its client stopped first, or who waits to have it. */
  readonly #fences = new Map<CapturedRequest, Fence | null | Gate[]>();

  constructor({ clients, requests }: Capture, placement: Placement) {
    this.#placement = placement;
    this.#originNs = requests[0].queueNs;
    for (const step of clients.flatMap(({ steps }) => steps)) {
      const target = step instanceof CapturedRequest ? step.after : step.request;
      if (target !== null) this.#fences.set(target, []);
    }
  }

  *play(client: Client, { steps }: CapturedClient): Task {
    const task = this.#steps(client, steps);
    try {
      for (let next = task.next(); !next.done; next = task.next()) {
        yield next.value;
        if (!client.stopRequested) continue;
        task.return(undefined);
        client.releaseAll();
      }
    } finally {
      for (const step of steps) if (step instanceof CapturedRequest) this.#publish(step, null);
    }
  }

  *#steps(client: Client, steps: CapturedClient["steps"]): Task {
    const gpu = new ClientGpu(client);
    const contexts = new Map<CapturedTimeline, ContextHandle>();
    const offsetNs = this.offsetNs = gpu.now - this.#originNs;
    // A wait that ends late delays all that follows. None ends early, since the pause after it may be for a timer.
    let lateNs = 0;
    for (const step of steps) {
      if (!(step instanceof CapturedRequest)) {
        yield* gpu.sleepUntil(step.beginNs + offsetNs + lateNs);
        const fence = yield* this.#fenceOf(gpu, step.request);
        if (fence !== null) yield* gpu.wait(fence);
        lateNs = Math.max(0, gpu.now - step.endNs - offsetNs);
        continue;
      }
      yield* gpu.sleepUntil(step.queueNs + offsetNs + lateNs);
      let after = step.after && (yield* this.#fenceOf(gpu, step.after));
      if (step.heldFromOutside) {
        const gate = after = gpu.createGate("for a fence outside the capture");
        client.device.services.sim.timer(() => gate.open()).armAfter(Math.max(0, step.submitNs - step.queueNs));
      }
      const context = contexts.get(step.timeline) ??
        gpu.createContext({ engines: [this.#placement.slotOf(step.timeline)] });
      contexts.set(step.timeline, context);
      const priority = Math.max(Priority.minUser, Math.min(Priority.maxUser, step.priority!));
      if (priority !== context.priority) context.setPriority(priority);
      // A request that was held back until another completed was not busy-waiting, and those that were have it as work.
      context.context.engineContext(0).useSemaphores = false;
      const duration = this.#placement.durationNs(step);
      const follows = after === null ? {} : step.afterStart ? { submitFence: after } : { after };
      this.#publish(step, yield* gpu.exec({ context, duration, ...follows }));
    }
    gpu.endCycle();
  }

  /** Another client may be running late, and not have submitted it yet. */
  *#fenceOf(gpu: ClientGpu, request: CapturedRequest): Task<Fence | null> {
    const waiting = this.#fences.get(request);
    if (Array.isArray(waiting)) {
      waiting.push(gpu.createGate("for another client to submit"));
      yield* gpu.wait(waiting.at(-1)!);
    }
    const fence = this.#fences.get(request);
    return Array.isArray(fence) ? null : fence ?? null;
  }

  #publish(request: CapturedRequest, fence: Fence | null): void {
    const waiting = this.#fences.get(request);
    if (!Array.isArray(waiting)) return;
    this.#fences.set(request, fence);
    for (const gate of waiting) gate.open();
  }
}
