import type { EngineContext } from "../../driver/gem/engine-context.ts";
import type { ContextImage } from "../../hardware/context-image.ts";
import type { Observer } from "../tracepoints.ts";
import { Checker } from "./checker.ts";

/** GuC ends no context's turn before the timeslice that the driver meant it to have. */
export class NoShortSlice extends Checker implements Observer {
  protected readonly invariant = "no-short-slice";
  readonly #turnBeganNs: number[] = [];
  readonly #slices = new WeakMap<ContextImage, { engine: string; ms: number }>();

  gucSliceChosen({ image, engine }: EngineContext, sliceMs: number): void {
    this.#slices.set(image, { engine: engine.name, ms: sliceMs || Infinity });
  }

  engineBusy(engine: number, busy: boolean): void {
    if (busy) this.#turnBeganNs[engine] = this.sim.now;
  }

  gucSliceEnded(index: number, image: ContextImage): void {
    const { engine, ms } = this.#slices.get(image)!;
    const heldNs = this.sim.now - this.#turnBeganNs[index];
    if (heldNs >= ms * 1e6) return;
    this.fail(`a turn on ${engine} ends after ${heldNs} ns; its timeslice is ${ms === Infinity ? "off" : `${ms} ms`}`);
  }
}
