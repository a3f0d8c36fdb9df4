import { List, type Listed } from "../../support/list.ts";
import { Priority } from "./priority.ts";

class Level<Item extends Listed<Item>> extends List<Item> {
  inUse = false;

  constructor(readonly priority: number) {
    super();
  }
}

/** A first-in, first-out list for each priority. Items leave through their own `list`. */
export class PriorityQueue<Item extends Listed<Item>> {
  readonly #levels = new Map<number, Level<Item>>();
  /** Lowest priority first. Levels that have emptied are dropped when they reach the top. */
  readonly #inUse: Level<Item>[] = [];

  get first(): Item | null {
    return this.#top()?.first ?? null;
  }

  get firstPriority(): number {
    return this.#top()?.priority ?? Priority.none;
  }

  level(priority: number): List<Item> {
    const inUse = this.#inUse;
    if (inUse.length > 0 && inUse[inUse.length - 1].priority === priority) return inUse[inUse.length - 1];
    let level = this.#levels.get(priority);
    if (level === undefined) this.#levels.set(priority, level = new Level(priority));
    if (!level.inUse) {
      level.inUse = true;
      let index = inUse.length;
      for (; index > 0 && inUse[index - 1].priority > priority; index--) inUse[index] = inUse[index - 1];
      inUse[index] = level;
    }
    return level;
  }

  #top(): Level<Item> | null {
    const inUse = this.#inUse;
    while (inUse.length > 0) {
      const level = inUse[inUse.length - 1];
      if (level.first !== null) return level;
      if (inUse.length === 1) break;
      level.inUse = false;
      inUse.pop();
    }
    return null;
  }
}
