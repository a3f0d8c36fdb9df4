import type { RandomStream, Task } from "../kernel/mod.ts";
import type { EngineClass, EngineName } from "../platform/platforms.ts";
import type { Context, Fence, Gate, GemBuffer, GpuRequest, SyncTimeline } from "./objects.ts";
import type { BufferOptions, ContextOptions, ExecOptions, ParallelExecOptions, WaitOptions } from "./options.ts";

/** What the busy ioctl says of a buffer. */
export interface BusyState {
  /** The classes with unfinished requests that use it. A writer counts as a reader too. */
  readonly reading: readonly EngineClass[];
  /** The class of the last unfinished writer, or null. */
  readonly writing: EngineClass | null;
}

/**
 * One client's open device. Times are whole nanoseconds. Methods that return a `Task` take virtual time and are called
 * with `yield*`.
 */
export interface Gpu {
  /** The client's name. */
  readonly name: string;
  /** Which of its copies this client is, from 0. */
  readonly copy: number;
  /** Virtual time. */
  readonly now: number;
  /** The platform's engines. */
  readonly engines: readonly EngineName[];
  /** This client's own random numbers. */
  readonly random: RandomStream;

  /** The context that `exec` uses if it is given none. */
  readonly defaultContext: Context;

  /** Makes a context. */
  createContext(options?: ContextOptions): Context;
  /** Makes a buffer. */
  createBuffer(options?: BufferOptions): GemBuffer;
  /** The buffer of that name, the same for every client that asks. */
  sharedBuffer(name: string): GemBuffer;
  /** Makes a fence that is signalled by opening it. */
  createGate(name?: string): Gate;
  /** Makes a sw_sync timeline. */
  createTimeline(name?: string): SyncTimeline;

  /** Submits a batch (execbuf). Blocks while the context's ring is full. */
  exec(options?: ExecOptions): Task<GpuRequest>;
  /** Submits a batch to each engine of a parallel slot. Under GuC they start together or not at all. */
  execParallel(options: ParallelExecOptions): Task<GpuRequest[]>;
  /** Waits for fences, or for all that has been submitted on buffers. False if the timeout came first. */
  wait(target: Fence | GemBuffer | readonly (Fence | GemBuffer)[], options?: WaitOptions): Task<boolean>;
  /** Polls until an engine has begun the request. False if the timeout came first. */
  waitForStart(request: GpuRequest, options?: WaitOptions): Task<boolean>;
  /** Which engines still use the buffer; null if none does. */
  busy(buffer: GemBuffer): BusyState | null;
  /** Raises a submitted request and all it waits for, as a page flip does. 1026, the display's priority, by default. */
  boost(request: GpuRequest, priority?: number): void;

  /** How long an engine has been busy so far, as the PMU counts it. */
  busyNs(engine: EngineName): number;

  /** The present value of a setting. */
  get(setting: string): number;
  /** Writes an engine's sysfs file, a module parameter or a fault. Needs a privileged client. */
  set(setting: string, value: number | boolean): void;
  /** Resets those engines, or all, as a write to debugfs does. It also revives a wedged GPU. Needs a privileged client. */
  reset(engines?: readonly EngineName[]): void;

  /** Sleeps for that long. */
  sleep(durationNs: number): Task;
  /** Sleeps until that time, if it is still to come. */
  sleepUntil(atNs: number): Task;
  /** Ends a cycle, and sleeps until `periodNs` after it began. False, and counted as missed, if that has passed. */
  nextPeriod(periodNs: number): Task<boolean>;
  /** Ends a cycle without sleeping. Cycles are what workloads/s counts. */
  endCycle(): void;
  /** Sends the client a signal after that long. A wait, or an `exec` blocked on its ring, then throws EINTR. `Infinity` cancels it. */
  alarm(afterNs: number): void;
  /** Adds a line to the result's notes. */
  note(text: string): void;
}
