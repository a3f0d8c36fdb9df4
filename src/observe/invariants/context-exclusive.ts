import type { ContextImage } from "../../hardware/context-image.ts";
import type { Observer } from "../tracepoints.ts";
import { Checker } from "./checker.ts";

/** No context is in both ports of an engine, or on two engines at once. */
export class ContextExclusive extends Checker implements Observer {
  protected readonly invariant = "context-exclusive";
  /** Null once saved. A map that lost an entry at each switch would keep building new tables. */
  readonly #loadedOn = new WeakMap<ContextImage, number | null>();

  portsWritten(engine: number, first: ContextImage, second: ContextImage | null): void {
    if (first === second) this.fail(`one context is in both ports of engine ${engine}`);
    this.#checkNotElsewhere(engine, first);
    if (second !== null) this.#checkNotElsewhere(engine, second);
  }

  contextLoading(engine: number, image: ContextImage): void {
    this.#checkNotElsewhere(engine, image);
    this.#loadedOn.set(image, engine);
  }

  contextSaved(_engine: number, image: ContextImage): void {
    this.#loadedOn.set(image, null);
  }

  #checkNotElsewhere(engine: number, image: ContextImage): void {
    const holder = this.#loadedOn.get(image) ?? engine;
    if (holder !== engine) this.fail(`engine ${engine} is given a context that engine ${holder} has not saved`);
  }
}
