import { ALL_SLICES } from "../../hardware/context-image.ts";
import type { RandomStream } from "../../kernel/mod.ts";
import { type Gt, type PhysicalEngine, VirtualEngine } from "../engine.ts";
import { Priority } from "../scheduler/priority.ts";
import { type Bonds, EngineContext } from "./engine-context.ts";

/** One entry of an engine map. More than one sibling makes a virtual engine. */
export interface Slot {
  readonly siblings: readonly PhysicalEngine[];
  readonly bonds: Bonds | null;
}

/** What a client calls a context: a priority and a table of engines, whose state is made on first use. */
export class GemContext {
  readonly #gt: Gt;
  readonly #random: RandomStream;
  readonly #made: (EngineContext | undefined)[] = [];
  #priority: number = Priority.normal;
  #sliceMask: number = ALL_SLICES;

  constructor(gt: Gt, readonly slots: readonly (Slot | null)[], random: RandomStream) {
    this.#gt = gt;
    this.#random = random;
  }

  get priority(): number {
    return this.#priority;
  }

  /** Applies to later requests only. */
  setPriority(priority: number): void {
    this.#priority = priority;
    this.#configureAll();
  }

  setSliceMask(sliceMask: number): void {
    this.#sliceMask = sliceMask;
    this.#configureAll();
  }

  /** The slot must be filled. */
  engineContext(index: number): EngineContext {
    return this.#made[index] ??= this.#make(this.slots[index]!);
  }

  #make({ siblings, bonds }: Slot): EngineContext {
    const last = siblings.length - 1;
    const engine = last === 0 ? siblings[0] : new VirtualEngine(siblings, this.#random.between(0, last));
    const context = new EngineContext(engine, this.#gt);
    context.bonds = bonds;
    this.#configure(context);
    return context;
  }

  #configureAll(): void {
    for (const context of this.#made) if (context !== undefined) this.#configure(context);
  }

  #configure(context: EngineContext): void {
    // Background work must not hold an engine by busy-waiting (intel_context_set_gem).
    context.useSemaphores = this.#priority >= Priority.normal && this.#gt.services.settings.semaphores === 1;
    if (context.engine.siblings[0].info.engineClass === "rcs") context.sliceMask = this.#sliceMask;
  }
}
