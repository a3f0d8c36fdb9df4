/** What a client passes to the driver. */
import type { EngineClass, EngineName } from "../platform/platforms.ts";
import type { Context, Fence, GemBuffer } from "./objects.ts";

/** A virtual engine. */
export interface BalancedSlot {
  /** A class, for all its engines, or some engines of one class. */
  readonly balance: EngineClass | readonly EngineName[];
  /** For each engine that a request's `submitFence` may land on, the siblings to use with it. */
  readonly bonds?: Readonly<Partial<Record<EngineName, readonly EngineName[]>>>;
}

/** Engines that take one batch each from `execParallel`. */
export interface ParallelSlot {
  /** Two or more consecutive engines of one class, which may not be render or compute. */
  readonly parallel: readonly EngineName[];
}

/** An entry of an engine map: an engine, a virtual engine, a parallel set, or a gap. */
export type EngineSlot = EngineName | BalancedSlot | ParallelSlot | null;

/** The ioctl's own way to fill a gap in an engine map with a virtual engine. */
export interface LoadBalanceExtension {
  /** Which extension this is. */
  readonly name: "load_balance";
  /** The gap to fill. */
  readonly slot: number;
  /** Engines of one class. */
  readonly siblings: readonly EngineName[];
  /** The rest of the chain. */
  next?: ExtensionLink;
}

/** A link in a chain of extensions. The model has no pointers, so a string stands for a wild one. */
export type ExtensionLink = LoadBalanceExtension | "bad-pointer" | null;

/** For `createContext`. */
export interface ContextOptions {
  /** From -1023 to 1023; 0 by default. */
  readonly priority?: number;
  /** An engine map of up to 64 slots, each a timeline of its own. Without one, the context has every engine. */
  readonly engines?: readonly EngineSlot[];
  /** Extensions of the engine map. */
  readonly engineExtensions?: ExtensionLink;
  /** Whether hangs can get it banned; true by default. False needs a privileged client. */
  readonly bannable?: boolean;
  /** False has it banned at its first hang, and not at the third within two minutes. */
  readonly recoverable?: boolean;
  /** Whether its work goes on after `close()`; by default, if `enable_hangcheck` is on. */
  readonly persistent?: boolean;
  /** Under execlists, keeps each of its requests alone in the ports, as GVT-g does for a guest's work. */
  readonly singlePort?: boolean;
}

/** For `createBuffer`. */
export interface BufferOptions {
  /** Its name in messages. */
  readonly name?: string;
  /** In bytes; 4096 by default. */
  readonly size?: number;
}

/**
 * One step of a batch. `value` is 1 and `index` is 0 by default.
 *
 * `work` runs for that many nanoseconds. `store` writes a word. `spin` loops, and `poll` waits on a semaphore, until
 * a word is at least `value`. None of them orders requests: list buffers in `reads` and `writes` for that.
 * `hang` locks the engine up, so that it acknowledges nothing. `fault` stops it with an error. Only a reset ends those.
 */
export type BatchCommand =
  | { readonly work: number }
  | { readonly hang: boolean }
  | { readonly fault: boolean }
  | { readonly store: GemBuffer; readonly value?: number; readonly index?: number }
  | { readonly spin: GemBuffer; readonly value?: number; readonly index?: number }
  | { readonly poll: GemBuffer; readonly value?: number; readonly index?: number };

/** What a request runs. */
export interface BatchOptions {
  /** Nanoseconds of work, or `Infinity` to run until `end()`. With no duration and no batch, the batch is empty. */
  readonly duration?: number;
  /** A program to run, in place of a duration. */
  readonly batch?: readonly BatchCommand[];
  /** `false` for a batch with no arbitration point, or nanoseconds of run time between them. Anywhere by default. */
  readonly preemptible?: boolean | number;
  /** Its name in messages. */
  readonly label?: string;
}

/** Where a request runs, and what it follows. */
export interface SubmitOptions {
  /** The client's default context if left out. */
  readonly context?: Context;
  /**
   * An engine, a class, or a slot of the context's engine map; by default `rcs0`, or slot 0 of a map. With no map,
   * `vcs` is the one video engine that the driver drew for the client. With a map, a class finds its virtual engine.
   */
  readonly engine?: EngineName | EngineClass | number;
  /** Buffers it reads: it follows their earlier writers. */
  readonly reads?: readonly GemBuffer[];
  /** Buffers it writes: it follows all their earlier users. */
  readonly writes?: readonly GemBuffer[];
  /** Fences that must signal first. */
  readonly after?: Fence | readonly Fence[];
  /** A request that must start first. */
  readonly submitFence?: Fence;
  /** Throw EWOULDBLOCK where the call would wait for ring space, and EAGAIN where it would wait for a GuC id. */
  readonly nonBlocking?: boolean;
  /** Narrows a virtual engine to these siblings. On real machines only the kernel can, and not under GuC. */
  readonly siblings?: readonly EngineName[];
  /** The scheduler never takes the engine from it, as when perf holds preemption. Only the kernel can ask that too. */
  readonly holdPreemption?: boolean;
}

/** For `exec`. */
export interface ExecOptions extends SubmitOptions, BatchOptions {}

/** For `execParallel`. */
export interface ParallelExecOptions extends SubmitOptions {
  /** One for each engine of the parallel slot. None of them can be preempted. */
  readonly batches: readonly BatchOptions[];
}

/** For `wait` and `waitForStart`. */
export interface WaitOptions {
  /** Nanoseconds after which to give up; never by default. A wait on one buffer rounds it up to the kernel's tick. */
  readonly timeout?: number;
}
