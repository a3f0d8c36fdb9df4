/** The place of something that is on no roster. */
export const NOT_ENROLLED = -1;
const LEAST_ROOM = 16;

/** Something that can be on one roster at a time. */
export interface Enrolled {
  rosterPlace: number;
}

/**
 * Items in the order they were added. Unlike in a `List`, taking one out reads none of its neighbours, and going
 * through them does not wait for each in turn. Both count once there are too many for the processor's cache.
 */
export class Roster<Item extends Enrolled> {
  readonly #items: (Item | null)[] = [];
  #start = 0;
  #end = 0;
  #closeGapsAt = LEAST_ROOM;

  get first(): Item | null {
    while (this.#start < this.#end && this.#items[this.#start] === null) this.#start++;
    return this.#start < this.#end ? this.#items[this.#start] : null;
  }

  add(item: Item): void {
    if (this.#end === this.#closeGapsAt) this.#closeGaps();
    this.#items[item.rosterPlace = this.#end++] = item;
  }

  remove(item: Item): void {
    this.#items[item.rosterPlace] = null;
    item.rosterPlace = NOT_ENROLLED;
  }

  all(): Item[] {
    return this.#items.slice(this.#start, this.#end).filter((item) => item !== null);
  }

  #closeGaps(): void {
    const items = this.#items;
    let kept = 0;
    for (let place = this.#start; place < this.#end; place++) {
      const item = items[place];
      if (item === null) continue;
      items[place] = null;
      items[item.rosterPlace = kept++] = item;
    }
    this.#start = 0;
    this.#end = kept;
    this.#closeGapsAt = 4 * kept + LEAST_ROOM;
  }
}
