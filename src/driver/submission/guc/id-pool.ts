import { Condition } from "../../../kernel/mod.ts";
import { List } from "../../../support/list.ts";
import { type GucContext, NO_ID } from "./context.ts";

/** GuC's context ids. When none is new, the one that has lain unused for longest is taken from its context. */
export class IdPool {
  /** Notified when an id can be had again. */
  readonly freed = new Condition();
  readonly #size: number;
  /** By id. */
  readonly holders: GucContext[] = [];
  readonly #unused = new List<GucContext>();
  #unusedCount = 0;

  constructor(size: number) {
    this.#size = size;
  }

  /** From here on an idle context is disabled at once, so that its id can be taken. */
  get scarce(): boolean {
    return this.holders.length - this.#unusedCount > this.#size * 3 / 4;
  }

  /** Keeps the context's id, or finds it one. False if all are in use. */
  take(context: GucContext): boolean {
    if (context.id === NO_ID && this.holders.length < this.#size) context.id = this.holders.push(context) - 1;
    const giver = context.id === NO_ID ? this.#unused.first : context;
    if (giver === null) return false;
    if (giver.list !== null) {
      this.#unused.remove(giver);
      this.#unusedCount--;
    }
    if (giver === context) return true;
    this.holders[context.id = giver.id] = context;
    context.state = giver.state === "unregistered" ? "unregistered" : "reclaiming";
    giver.id = NO_ID;
    giver.state = "unregistered";
    return true;
  }

  /** The context keeps its id until another needs it. */
  offer(context: GucContext): void {
    if (context.id === NO_ID || context.list !== null) return;
    this.#unused.pushBack(context);
    this.#unusedCount++;
    this.freed.notify();
  }
}
