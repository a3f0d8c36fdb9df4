import type { BufferObject } from "../driver/gem/buffer-object.ts";
import type { EngineContext } from "../driver/gem/engine-context.ts";
import { commitRequest, createRequest } from "../driver/request-construction.ts";
import { retireCompleted } from "../driver/retirement.ts";
import { awaitCompletion, awaitSubmission } from "../driver/sync/dependencies.ts";
import type { Fence } from "../driver/sync/fence.ts";
import type { Batch } from "../hardware/batch.ts";
import { Word } from "../hardware/memory.ts";
import type { Task } from "../kernel/mod.ts";
import { ErrnoError } from "../support/errors.ts";
import { engineMask, knownKeys, list } from "./arguments.ts";
import { buildBatch } from "./batch-program.ts";
import type { Client } from "./client.ts";
import type { Device } from "./device.ts";
import { selectEngine } from "./engine-select.ts";
import { BufferHandle, ContextHandle, FenceHandle, RequestHandle, unwrap } from "./handles.ts";
import type { ExecOptions } from "./options.ts";

const EXEC_KEYS = new Set<keyof ExecOptions>([
  "context",
  "engine",
  "duration",
  "batch",
  "preemptible",
  "reads",
  "writes",
  "after",
  "submitFence",
  "nonBlocking",
  "label",
  "siblings",
  "holdPreemption",
]);
const NONE: readonly never[] = [];

/** One call of execbuf: checked when it is made, and carried out by `run`. */
export class Execbuf {
  readonly #client: Client;
  readonly #handle: ContextHandle;
  readonly #context: EngineContext;
  readonly #executionMask: number;
  readonly #stopWord: Word | null;
  readonly #batch: Batch;
  readonly #reads: readonly BufferObject[];
  readonly #writes: readonly BufferObject[];
  readonly #after: readonly Fence[];
  readonly #submitFence: Fence | null;
  readonly #nonBlocking: boolean;
  readonly #holdPreemption: boolean;
  readonly #label: string | null;

  constructor(client: Client, defaultContext: ContextHandle, options: ExecOptions) {
    const { device } = client;
    knownKeys("the options of exec", options, EXEC_KEYS);
    const { context, submitFence, siblings, label } = options;
    this.#client = client;
    this.#handle = context === undefined ? defaultContext : unwrap(device, ContextHandle, "context", context);
    this.#context = selectEngine(this.#handle, options.engine);
    const { mask } = this.#context.engine;
    this.#executionMask = siblings === undefined ? mask : engineMask(device.driver.engines, "siblings", siblings);
    if (this.#executionMask === 0 || this.#executionMask & ~mask) {
      throw new ErrnoError("EINVAL", `siblings must be some of ${this.#context.engine.name}`);
    }
    this.#stopWord = options.duration === Infinity ? new Word() : null;
    this.#batch = buildBatch(device, options, this.#stopWord);
    this.#reads = buffers(device, "each of reads", list("reads", options.reads ?? NONE));
    this.#writes = buffers(device, "each of writes", list("writes", options.writes ?? NONE));
    this.#after = fences(device, options.after);
    this.#submitFence = submitFence === undefined
      ? null
      : unwrap(device, FenceHandle, "submitFence", submitFence).fence;
    this.#nonBlocking = options.nonBlocking === true;
    this.#holdPreemption = options.holdPreemption === true;
    this.#label = label === undefined ? null : String(label);
  }

  *run(): Task<RequestHandle> {
    const { services, driver } = this.#client.device;
    const { ring, timeline } = this.#context;
    const submitNs = services.sim.now;
    yield services.settings.execbufNs + driver.power.wakeDelayNs();
    for (let blocker; (blocker = ring.requestToWaitFor(timeline.oldest)) !== null; retireCompleted(this.#context)) {
      if (this.#nonBlocking && !blocker.complete) throw new ErrnoError("EWOULDBLOCK", "the context's ring is full");
      yield* this.#client.block("waiting for ring space", [blocker], "completion", Infinity);
    }
    return this.#submit(submitNs);
  }

  #submit(submitNs: number): RequestHandle {
    const owner = this.#client;
    const { priority, number: contextNumber } = this.#handle;
    const origin = { owner, id: owner.submissions++, contextNumber, priority, submitNs, label: this.#label };
    const request = createRequest(this.#context, this.#batch, priority, origin);
    request.executionMask = this.#executionMask;
    request.noPreempt = this.#holdPreemption;
    owner.outstanding.set(request, this.#stopWord);

    for (const fence of this.#after) awaitCompletion(request, fence);
    if (this.#submitFence !== null) awaitSubmission(request, this.#submitFence);
    // The kernel walks the object list backwards, and gem_wsim puts what it writes first. The order decides which
    // dependency gets a semaphore.
    for (let index = this.#reads.length - 1; index >= 0; index--) this.#reads[index].order(request, false);
    for (let index = this.#writes.length - 1; index >= 0; index--) this.#writes[index].order(request, true);
    commitRequest(request);
    retireCompleted(this.#context);
    return new RequestHandle(owner.device, request, this.#stopWord);
  }
}

function buffers(device: Device, what: string, given: readonly unknown[]): readonly BufferObject[] {
  return given.length === 0 ? NONE : given.map((buffer) => unwrap(device, BufferHandle, what, buffer).object);
}

function fences(device: Device, after: ExecOptions["after"]): readonly Fence[] {
  if (after === undefined) return NONE;
  return (Array.isArray(after) ? after : [after]).map((fence) => unwrap(device, FenceHandle, "after", fence).fence);
}
