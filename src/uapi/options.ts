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

/** An entry of an engine map: an engine, a virtual engine, or a gap. */
export type EngineSlot = EngineName | BalancedSlot | null;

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
 */
export type BatchCommand =
  | { readonly work: number }
  | { readonly store: GemBuffer; readonly value?: number; readonly index?: number }
  | { readonly spin: GemBuffer; readonly value?: number; readonly index?: number }
  | { readonly poll: GemBuffer; readonly value?: number; readonly index?: number };

/** For `exec`. */
export interface ExecOptions {
  /** The client's default context if left out. */
  readonly context?: Context;
  /**
   * An engine, a class, or a slot of the context's engine map; by default `rcs0`, or slot 0 of a map. With no map,
   * `vcs` is the one video engine that the driver drew for the client. With a map, a class finds its virtual engine.
   */
  readonly engine?: EngineName | EngineClass | number;
  /** Nanoseconds of work, or `Infinity` to run until `end()`. With no duration and no batch, the batch is empty. */
  readonly duration?: number;
  /** A program to run, in place of a duration. */
  readonly batch?: readonly BatchCommand[];
  /** `false` for a batch with no arbitration point, or nanoseconds of run time between them. Anywhere by default. */
  readonly preemptible?: boolean | number;
  /** Buffers it reads: it follows their earlier writers. */
  readonly reads?: readonly GemBuffer[];
  /** Buffers it writes: it follows all their earlier users. */
  readonly writes?: readonly GemBuffer[];
  /** Fences that must signal first. */
  readonly after?: Fence | readonly Fence[];
  /** A request that must start first. */
  readonly submitFence?: Fence;
  /** Throw EWOULDBLOCK where the call would wait for ring space. */
  readonly nonBlocking?: boolean;
  /** Its name in messages. */
  readonly label?: string;
  /** Narrows a virtual engine to these siblings. On real machines only the kernel can. */
  readonly siblings?: readonly EngineName[];
  /** The scheduler never takes the engine from it, as when perf holds preemption. Only the kernel can ask that too. */
  readonly holdPreemption?: boolean;
}

/** For `wait` and `waitForStart`. */
export interface WaitOptions {
  /** Nanoseconds after which to give up; never by default. A wait on one buffer rounds it up to the kernel's tick. */
  readonly timeout?: number;
}
