const INITIAL_CAPACITY = 64;

/**
 * A binary min-heap of items keyed by time, with ties broken by order of insertion.
 *
 * The heap itself is typed arrays. An item keeps one slot number while it is queued, so that it can be moved or
 * removed in logarithmic time and sifting never touches an object.
 */
export class EventQueue<Item> {
  #size = 0;
  #nextOrder = 0;
  #times = new Float64Array(INITIAL_CAPACITY);
  #orders = new Float64Array(INITIAL_CAPACITY);
  /** Heap position to slot. Positions from `size` on hold the free slots. */
  #slots = Int32Array.from({ length: INITIAL_CAPACITY }, (_, slot) => slot);
  #positions = new Int32Array(INITIAL_CAPACITY);
  readonly #items: (Item | null)[] = [];

  get size(): number {
    return this.#size;
  }

  /** The earliest time; only meaningful when the queue is not empty. */
  get firstTime(): number {
    return this.#times[0];
  }

  /** Queues an item and returns its slot. */
  insert(item: Item, time: number): number {
    if (this.#size === this.#slots.length) this.#grow();
    const position = this.#size++;
    const slot = this.#slots[position];
    this.#items[slot] = item;
    this.#settle(position, slot, time, this.#nextOrder++);
    return slot;
  }

  /** Gives a queued item a new time, behind the others at that time. */
  move(slot: number, time: number): void {
    this.#settle(this.#positions[slot], slot, time, this.#nextOrder++);
  }

  remove(slot: number): void {
    const last = --this.#size;
    const position = this.#positions[slot];
    if (position !== last) this.#settle(position, this.#slots[last], this.#times[last], this.#orders[last]);
    this.#slots[last] = slot;
    this.#items[slot] = null;
  }

  removeFirst(): Item {
    const slot = this.#slots[0];
    const item = this.#items[slot] as Item;
    this.remove(slot);
    return item;
  }

  /** Moves the hole at `position` up or down to where the entry belongs, and fills it. */
  #settle(position: number, slot: number, time: number, order: number): void {
    const times = this.#times, orders = this.#orders, slots = this.#slots, positions = this.#positions;
    const start = position;
    while (position > 0) {
      const parent = (position - 1) >> 1;
      if (times[parent] < time || (times[parent] === time && orders[parent] < order)) break;
      times[position] = times[parent];
      orders[position] = orders[parent];
      positions[slots[position] = slots[parent]] = position;
      position = parent;
    }
    const size = position === start ? this.#size : 0;
    for (let child = 2 * position + 1; child < size; child = 2 * position + 1) {
      const right = child + 1;
      if (
        right < size &&
        (times[right] < times[child] || (times[right] === times[child] && orders[right] < orders[child]))
      ) child = right;
      if (time < times[child] || (time === times[child] && order < orders[child])) break;
      times[position] = times[child];
      orders[position] = orders[child];
      positions[slots[position] = slots[child]] = position;
      position = child;
    }
    times[position] = time;
    orders[position] = order;
    slots[position] = slot;
    positions[slot] = position;
  }

  #grow(): void {
    const capacity = 2 * this.#size;
    const copy = <T extends Float64Array | Int32Array>(from: T, to: T): T => (to.set(from), to);
    this.#times = copy(this.#times, new Float64Array(capacity));
    this.#orders = copy(this.#orders, new Float64Array(capacity));
    this.#positions = copy(this.#positions, new Int32Array(capacity));
    this.#slots = copy(this.#slots, Int32Array.from({ length: capacity }, (_, slot) => slot));
  }
}
