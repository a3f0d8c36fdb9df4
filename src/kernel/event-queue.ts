import { NONE, TimeBuckets } from "./time-buckets.ts";

/** Sorting by insertion beats any cleverer way up to about here. */
const NEAR_CAPACITY = 48;
/** A refill stops at this many items, and takes no mixed bucket with more. */
const REFILL = 16;

/**
 * Items in order of time, and at one time in order of insertion. No time may be before that of the last item taken.
 *
 * The nearest items are in a short sorted array, which is all that most simulations need. What does not fit waits in
 * buckets, so the cost of an item hardly depends on how many there are. An item keeps one slot number while it is
 * queued, and sorting never touches an object.
 */
export class EventQueue<Item extends { prefetch(): void }> {
  #size = 0;
  readonly #items: (Item | null)[] = [];
  /** From `size` on, the slots that are free. */
  readonly #freeSlots: number[] = [];
  /** The latest comes first, so that the next to be taken is at the end. */
  readonly #nearTimes = new Float64Array(NEAR_CAPACITY);
  readonly #nearSlots = new Int32Array(NEAR_CAPACITY);
  #nearCount = 0;
  /** A new item is near if it is before this time. Nothing in the buckets is. */
  #horizon = Infinity;
  #far: TimeBuckets | null = null;

  get size(): number {
    return this.#size;
  }

  /** The earliest time; only meaningful once `isDue` has said yes. */
  get firstTime(): number {
    return this.#nearTimes[this.#nearCount - 1];
  }

  /** Whether any item is at or before `time`. If not, that time counts as taken. */
  isDue(time: number): boolean {
    return (this.#nearCount > 0 || this.#refill(time)) && this.firstTime <= time;
  }

  /** Queues an item and returns its slot. */
  insert(item: Item, time: number): number {
    if (this.#size === this.#freeSlots.length) this.#freeSlots.push(this.#items.push(null) - 1);
    const slot = this.#freeSlots[this.#size++];
    this.#items[slot] = item;
    if (this.#nearCount === NEAR_CAPACITY) this.#spill();
    if (time < this.#horizon) this.#addNear(slot, time);
    else this.#far!.add(slot, time);
    return slot;
  }

  remove(slot: number): void {
    const times = this.#nearTimes, slots = this.#nearSlots;
    const count = this.#nearCount;
    let index = count - 1;
    while (index >= 0 && slots[index] !== slot) index--;
    this.#release(slot);
    if (index < 0) return this.#far!.remove(slot);
    for (; index < count - 1; index++) {
      times[index] = times[index + 1];
      slots[index] = slots[index + 1];
    }
    this.#nearCount = count - 1;
  }

  /** Takes the item that `isDue` found. */
  removeFirst(): Item {
    const slot = this.#nearSlots[--this.#nearCount];
    const item = this.#items[slot] as Item;
    this.#release(slot);
    return item;
  }

  #release(slot: number): void {
    this.#items[slot] = null;
    this.#freeSlots[--this.#size] = slot;
  }

  #addNear(slot: number, time: number): void {
    const times = this.#nearTimes, slots = this.#nearSlots;
    let index = this.#nearCount++;
    for (; index > 0 && times[index - 1] <= time; index--) {
      times[index] = times[index - 1];
      slots[index] = slots[index - 1];
    }
    times[index] = time;
    slots[index] = slot;
  }

  /** Moves the later half to the buckets. Items of one time stay together. */
  #spill(): void {
    const far = this.#far ??= new TimeBuckets();
    const times = this.#nearTimes, slots = this.#nearSlots;
    let moved = NEAR_CAPACITY / 2;
    this.#horizon = times[moved - 1];
    while (moved < NEAR_CAPACITY && times[moved] === this.#horizon) moved++;
    for (let index = moved - 1; index >= 0; index--) far.add(slots[index], times[index]);
    times.copyWithin(0, moved);
    slots.copyWithin(0, moved);
    this.#nearCount -= moved;
  }

  /** Brings the earliest items near. False if there are none, or none that could be due by `time`. */
  #refill(time: number): boolean {
    if (this.#size === 0) return false;
    const far = this.#far!;
    let bucket = far.firstBucket();
    while (!far.holdsOneTime(bucket) && far.holdsMoreThan(bucket, REFILL)) {
      if (far.startOf(bucket) > time) return false;
      far.split(bucket);
      bucket = far.firstBucket();
    }
    if (far.startOf(bucket) > time) return false;
    do {
      this.#takeFrom(far, bucket);
      bucket = far.firstBucket();
    } while (this.#nearCount < REFILL && bucket !== NONE && !far.holdsMoreThan(bucket, REFILL));
    this.#reverseNear();
    // In one loop the processor waits for all their memory at once, which with 100,000 items is most of the cost.
    for (let index = 0; index < this.#nearCount; index++) this.#items[this.#nearSlots[index]]!.prefetch();
    this.#horizon = bucket === NONE ? Infinity : far.startOf(bucket);
    return true;
  }

  /** Sorts earliest first. Only a bucket of one time that is due now is taken in parts, so nothing comes between. */
  #takeFrom(far: TimeBuckets, bucket: number): void {
    const times = this.#nearTimes, slots = this.#nearSlots;
    for (let slot = far.oldestIn(bucket); slot !== NONE && this.#nearCount < 2 * REFILL; slot = far.oldestIn(bucket)) {
      far.remove(slot);
      const time = far.timeOf(slot);
      let index = this.#nearCount++;
      for (; index > 0 && times[index - 1] > time; index--) {
        times[index] = times[index - 1];
        slots[index] = slots[index - 1];
      }
      times[index] = time;
      slots[index] = slot;
    }
  }

  #reverseNear(): void {
    const times = this.#nearTimes, slots = this.#nearSlots;
    for (let low = 0, high = this.#nearCount - 1; low < high; low++, high--) {
      const time = times[low], slot = slots[low];
      times[low] = times[high];
      slots[low] = slots[high];
      times[high] = time;
      slots[high] = slot;
    }
  }
}
