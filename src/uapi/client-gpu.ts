import { BufferObject } from "../driver/gem/buffer-object.ts";
import { Priority, raisePriority } from "../driver/scheduler/priority.ts";
import type { Fence as DriverFence } from "../driver/sync/fence.ts";
import { readSetting, writeSetting } from "../driver/sysfs.ts";
import type { RandomStream, Task } from "../kernel/mod.ts";
import { ENGINE_CLASSES, type EngineClass, type EngineName } from "../platform/platforms.ts";
import { parseSetting, settingName } from "../platform/settings.ts";
import { ErrnoError, InputError } from "../support/errors.ts";
import { excerpt } from "../support/text.ts";
import { engineMask, engineNamed, knownKeys, list, nanoseconds, wholeNumber } from "./arguments.ts";
import type { Client } from "./client.ts";
import { createContext } from "./context-create.ts";
import type { Device } from "./device.ts";
import { Execbuf } from "./execbuf.ts";
import type { BusyState, Gpu } from "./gpu.ts";
import {
  BufferHandle,
  type ContextHandle,
  FenceHandle,
  GateHandle,
  PAGE_BYTES,
  RequestHandle,
  TimelineHandle,
  unwrap,
} from "./handles.ts";
import type { Fence, GemBuffer, GpuRequest } from "./objects.ts";
import type {
  BufferOptions,
  ContextOptions,
  ExecOptions,
  ParallelExecOptions,
  SubmitOptions,
  WaitOptions,
} from "./options.ts";
import type { BatchOptions } from "./options.ts";

const SUBMIT_KEYS: (keyof SubmitOptions)[] = [
  "context",
  "engine",
  "reads",
  "writes",
  "after",
  "submitFence",
  "nonBlocking",
  "siblings",
  "holdPreemption",
];
const BATCH_KEYS = new Set<keyof BatchOptions>(["duration", "batch", "preemptible", "label"]);
const EXEC_KEYS = new Set([...SUBMIT_KEYS, ...BATCH_KEYS]);
const PARALLEL_KEYS = new Set([...SUBMIT_KEYS, "batches"]);

const BUFFER_KEYS = new Set<keyof BufferOptions>(["name", "size"]);
const WAIT_KEYS = new Set<keyof WaitOptions>(["timeout"]);

/** The calls of one client. Arguments are checked when a call is written, so that an error points at its line. */
export class ClientGpu implements Gpu {
  readonly name: string;
  readonly copy: number;
  readonly engines: readonly EngineName[];
  /** When the cycle in progress began. */
  cycleStartNs = 0;
  readonly #client: Client;
  readonly #device: Device;
  readonly defaultContext: ContextHandle;
  #contexts = 0;

  constructor(client: Client) {
    this.name = client.name;
    this.copy = client.copy;
    this.engines = client.device.driver.engines.map((engine) => engine.info.name);
    this.#client = client;
    this.#device = client.device;
    this.defaultContext = createContext(client, {}, 0);
  }

  get now(): number {
    return this.#device.services.sim.now;
  }

  get random(): RandomStream {
    return this.#device.services.sim.random(`client/${this.name}`);
  }

  createContext(options: ContextOptions = {}): ContextHandle {
    this.#client.countCall();
    const context = createContext(this.#client, options, this.#contexts + 1);
    this.#contexts++;
    return context;
  }

  createBuffer(options: BufferOptions = {}): BufferHandle {
    this.#client.countCall();
    knownKeys("the options of createBuffer", options, BUFFER_KEYS);
    const size = wholeNumber("a buffer's size", options.size ?? PAGE_BYTES, 1, 2 ** 48);
    return new BufferHandle(this.#device, new BufferObject(String(options.name ?? "buffer"), size));
  }

  sharedBuffer(name: string): BufferHandle {
    return this.#device.sharedBuffer(String(name));
  }

  createGate(name?: string): GateHandle {
    this.#client.countCall();
    return new GateHandle(this.#client, name === undefined ? "a gate" : `gate ${excerpt(String(name))}`);
  }

  createTimeline(name?: string): TimelineHandle {
    return new TimelineHandle(this.#client, name === undefined ? "a timeline" : `timeline ${excerpt(String(name))}`);
  }

  exec(options: ExecOptions = {}): Task<RequestHandle> {
    this.#client.countCall();
    knownKeys("the options of exec", options, EXEC_KEYS);
    return new Execbuf(this.#client, this.defaultContext, options, [options]).run(onlyRequest);
  }

  execParallel(options: ParallelExecOptions): Task<RequestHandle[]> {
    this.#client.countCall();
    knownKeys("the options of execParallel", options, PARALLEL_KEYS);
    for (const batch of list("batches", options.batches)) knownKeys("each of batches", batch, BATCH_KEYS);
    return new Execbuf(this.#client, this.defaultContext, options, options.batches).run((requests) => requests);
  }

  wait(target: Fence | GemBuffer | readonly (Fence | GemBuffer)[], options?: WaitOptions): Task<boolean> {
    this.#client.countCall();
    const fences = Array.isArray(target) ? target.flatMap((each) => this.#fencesOf(each)) : this.#fencesOf(target);
    this.#device.trace.clientWaits(this.#client, fences);
    return this.#client.block(
      "waiting",
      fences,
      "completion",
      this.#deadlineNs(options, target instanceof BufferHandle),
    );
  }

  waitForStart(request: GpuRequest, options?: WaitOptions): Task<boolean> {
    this.#client.countCall();
    const { fence } = unwrap(this.#device, RequestHandle, "what waitForStart waits for", request);
    return this.#client.block("waiting", [fence], "start", this.#deadlineNs(options, false));
  }

  busy(buffer: GemBuffer): BusyState | null {
    this.#client.countCall();
    const { users, writes } = unwrap(this.#device, BufferHandle, "what busy looks at", buffer).object;
    const reading = new Set<EngineClass>();
    let writing: EngineClass | null = null;
    let writerId = 0;
    for (const [index, user] of users.entries()) {
      if (user.complete) continue;
      const { engineClass } = user.engine.siblings[0].info;
      reading.add(engineClass);
      if (writes[index] && user.id > writerId) [writing, writerId] = [engineClass, user.id];
    }
    return reading.size === 0 ? null : { reading: ENGINE_CLASSES.filter((each) => reading.has(each)), writing };
  }

  boost(request: GpuRequest, priority: number = Priority.display): void {
    const { fence } = unwrap(this.#device, RequestHandle, "what boost raises", request);
    raisePriority(fence, wholeNumber("the priority of a boost", priority, Priority.minUser, Priority.display));
  }

  busyNs(engine: EngineName): number {
    this.#client.countCall();
    return this.#device.busyNs(engineNamed(this.#device.driver.engines, engine, "ENOENT").index);
  }

  get(setting: string): number {
    this.#client.countCall();
    return readSetting(this.#device.driver, settingName(this.#device.platform, String(setting)));
  }

  set(setting: string, value: number | boolean): void {
    const { driver, platform } = this.#device;
    const name = settingName(platform, String(setting));
    this.#needPrivilege(`write ${name}`);
    let parsed: number;
    try {
      [, parsed] = parseSetting(platform, name, value);
    } catch (error) {
      throw new ErrnoError("EINVAL", (error as InputError).message);
    }
    writeSetting(driver, name, parsed);
  }

  reset(engines?: readonly EngineName[]): void {
    const { driver } = this.#device;
    this.#needPrivilege("reset the GPU");
    const mask = engines === undefined ? ~0 : engineMask(driver.engines, "what reset resets", engines);
    const hardwareMask = driver.engines.reduce(
      (all, engine) => engine.mask & mask ? all | engine.info.hardwareMask : all,
      0,
    );
    const hex = engines === undefined ? "f".repeat(16) : hardwareMask.toString(16);
    driver.resets.handleError(mask, `Manually set wedged engine mask = ${hex}`, "capture");
  }

  sleep(durationNs: number): Task {
    this.#client.countCall();
    return pause(nanoseconds("a sleep", durationNs));
  }

  sleepUntil(atNs: number): Task {
    return this.sleep(Math.max(0, nanoseconds("the end of a sleep", atNs) - this.now));
  }

  nextPeriod(periodNs: number): Task<boolean> {
    this.#client.countCall();
    return this.#finishPeriod(this.cycleStartNs + nanoseconds("a period", periodNs));
  }

  endCycle(): void {
    this.#client.countCall();
    this.#client.cycles++;
    this.cycleStartNs = this.now;
  }

  alarm(afterNs: number): void {
    if (afterNs === Infinity) this.#client.alarm.cancel();
    else this.#client.alarm.armAfter(nanoseconds("an alarm's delay", afterNs));
  }

  note(text: string): void {
    this.#client.countCall();
    this.#device.trace.clientNote(this.#client, String(text));
  }

  #needPrivilege(action: string): void {
    this.#client.countCall();
    if (!this.#client.privileged) throw new ErrnoError("EACCES", `only a privileged client may ${action}`);
  }

  *#finishPeriod(endNs: number): Task<boolean> {
    const onTime = endNs >= this.now;
    this.#client.cycles++;
    if (onTime) yield endNs - this.now;
    else this.#client.missed++;
    this.cycleStartNs = this.now;
    return onTime;
  }

  #fencesOf(target: unknown): DriverFence[] {
    const what = "what wait waits for";
    if (target instanceof BufferHandle) return unwrap(this.#device, BufferHandle, what, target).object.users.slice();
    return [unwrap(this.#device, FenceHandle, what, target).fence];
  }

  /** A wait on a buffer is an ioctl, timed in jiffies. One on a fence is a poll of its file, with a precise timer. */
  #deadlineNs(options: WaitOptions | undefined, inJiffies: boolean): number {
    if (options === undefined) return Infinity;
    if (typeof options === "number") throw new InputError(`write a wait's timeout as { timeout: ${options} }`);
    knownKeys("the options of a wait", options, WAIT_KEYS);
    const { timeout = Infinity } = options;
    if (timeout === Infinity) return Infinity;
    nanoseconds("timeout", timeout);
    return inJiffies ? this.#device.services.jiffies.afterTimeoutNs(timeout) : this.now + timeout;
  }
}

function onlyRequest([request]: RequestHandle[]): RequestHandle {
  return request;
}

function* pause(durationNs: number): Task {
  yield durationNs;
}
