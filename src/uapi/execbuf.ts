import type { BufferObject } from "../driver/gem/buffer-object.ts";
import type { EngineContext } from "../driver/gem/engine-context.ts";
import { commitRequest, createRequest } from "../driver/request-construction.ts";
import type { Request } from "../driver/request.ts";
import { retireCompleted } from "../driver/retirement.ts";
import { awaitCompletion, awaitPeer, awaitSubmission } from "../driver/sync/dependencies.ts";
import type { Fence } from "../driver/sync/fence.ts";
import type { Task } from "../kernel/mod.ts";
import { ErrnoError } from "../support/errors.ts";
import { engineMask, list } from "./arguments.ts";
import { buildBatch, type UserBatch } from "./batch-program.ts";
import type { Client } from "./client.ts";
import type { Device } from "./device.ts";
import { selectEngine } from "./engine-select.ts";
import { BufferHandle, ContextHandle, FenceHandle, RequestHandle, unwrap } from "./handles.ts";
import type { BatchOptions, SubmitOptions } from "./options.ts";

const NONE: readonly never[] = [];

/** One call of execbuf: checked when it is made, and carried out by `run`. It has a batch for each of its rings. */
export class Execbuf {
  readonly #client: Client;
  readonly #handle: ContextHandle;
  readonly #rings: readonly EngineContext[];
  readonly #batches: readonly UserBatch[];
  readonly #siblingMask: number | null = null;
  readonly #reads: readonly BufferObject[];
  readonly #writes: readonly BufferObject[];
  readonly #after: readonly Fence[];
  readonly #submitFence: Fence | null;
  readonly #nonBlocking: boolean;
  readonly #noPreempt: boolean;

  constructor(client: Client, defaultContext: ContextHandle, options: SubmitOptions, batches: readonly BatchOptions[]) {
    const { device } = client;
    const { context, submitFence, siblings } = options;
    this.#client = client;
    this.#handle = context === undefined ? defaultContext : unwrap(device, ContextHandle, "context", context);
    const first = selectEngine(this.#handle, options.engine);
    this.#rings = first.parallel ?? [first];
    if (batches.length !== this.#rings.length) {
      const call = first.parallel === null ? "exec" : `execParallel with ${this.#rings.length} batches`;
      throw new ErrnoError("EINVAL", `that engine slot takes ${call}`);
    }
    if (siblings !== undefined) {
      this.#siblingMask = engineMask(device.driver.engines, "siblings", siblings);
      if (!device.services.features.driverSchedules) {
        throw new ErrnoError("ENODEV", "under GuC, siblings cannot be narrowed");
      }
      if (this.#siblingMask === 0 || this.#siblingMask & ~first.engine.mask) {
        throw new ErrnoError("EINVAL", `siblings must be some of ${first.engine.name}`);
      }
    }
    this.#noPreempt = options.holdPreemption === true || first.parallel !== null;
    this.#batches = batches.map((batch) => buildBatch(device, batch, this.#noPreempt));
    this.#reads = buffers(device, "each of reads", list("reads", options.reads ?? NONE));
    this.#writes = buffers(device, "each of writes", list("writes", options.writes ?? NONE));
    this.#after = fences(device, options.after);
    this.#submitFence = submitFence === undefined
      ? null
      : unwrap(device, FenceHandle, "submitFence", submitFence).fence;
    this.#nonBlocking = options.nonBlocking === true;
  }

  *run<Result>(give: (requests: RequestHandle[]) => Result): Task<Result> {
    const client = this.#client;
    const { services, driver } = client.device;
    const submitNs = services.sim.now;
    yield services.settings.execbufNs + driver.power.wakeDelayNs();
    for (;;) {
      this.#checkAllowed();
      const blocker = this.#ringBlocker();
      if (blocker !== null) {
        if (this.#nonBlocking && !blocker.complete) throw new ErrnoError("EWOULDBLOCK", "the context's ring is full");
        yield* client.block("waiting for ring space", [blocker], "completion", Infinity);
        retireCompleted(blocker.context);
        continue;
      }
      const shortage = driver.backend.reserve?.(this.#rings[0]) ?? null;
      if (shortage === null) return give(this.#submit(submitNs));
      if (this.#nonBlocking) throw new ErrnoError("EAGAIN", "every GuC context id is in use");
      client.activity = "waiting for a GuC context id";
      yield shortage;
    }
  }

  #checkAllowed(): void {
    if (this.#handle.context.closed) throw new ErrnoError("ENOENT", "the context has been closed");
    if (this.#client.device.driver.resets.wedged) throw new ErrnoError("EIO", "the GPU is wedged");
    for (const { standing, engine } of this.#rings) {
      if (standing === "banned") throw new ErrnoError("EIO", `the context is banned from ${engine.name}`);
    }
  }

  #ringBlocker(): Request | null {
    for (const { ring } of this.#rings) {
      const blocker = ring.requestToWaitFor();
      if (blocker !== null) return blocker;
    }
    return null;
  }

  #submit(submitNs: number): RequestHandle[] {
    const { device } = this.#client;
    const requests = this.#rings.map((ring, index) => this.#open(ring, this.#batches[index], submitNs));
    for (let index = 1; index < requests.length; index++) awaitPeer(requests[index], requests[index - 1]);
    for (const buffer of this.#reads) buffer.add(requests, false);
    for (const buffer of this.#writes) buffer.add(requests, true);
    for (const request of requests) commitRequest(request);
    for (const ring of this.#rings) retireCompleted(ring);
    return requests.map((request, index) => new RequestHandle(device, request, this.#batches[index].stopWord));
  }

  #open(ring: EngineContext, batch: UserBatch, submitNs: number): Request {
    const owner = this.#client;
    const { priority, number: contextNumber } = this.#handle;
    const origin = { owner, id: owner.submissions++, contextNumber, priority, submitNs, label: batch.label };
    const request = createRequest(ring, batch, priority, origin);
    request.executionMask = this.#siblingMask ?? ring.engine.mask;
    request.noPreempt = this.#noPreempt;
    owner.outstanding.set(request, batch.stopWord);

    for (const fence of this.#after) awaitCompletion(request, fence);
    if (this.#submitFence !== null) awaitSubmission(request, this.#submitFence);
    // The kernel walks the object list backwards, and gem_wsim puts what it writes first. The order decides which
    // dependency gets a semaphore.
    for (let index = this.#reads.length - 1; index >= 0; index--) this.#reads[index].awaitUsers(request, false);
    for (let index = this.#writes.length - 1; index >= 0; index--) this.#writes[index].awaitUsers(request, true);
    return request;
  }
}

function buffers(device: Device, what: string, given: readonly unknown[]): readonly BufferObject[] {
  return given.length === 0 ? NONE : given.map((buffer) => unwrap(device, BufferHandle, what, buffer).object);
}

function fences(device: Device, after: SubmitOptions["after"]): readonly Fence[] {
  if (after === undefined) return NONE;
  return (Array.isArray(after) ? after : [after]).map((fence) => unwrap(device, FenceHandle, "after", fence).fence);
}
