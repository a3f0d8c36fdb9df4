import { lowestBit } from "../../support/bits.ts";
import type { Request } from "../request.ts";
import type { Fence, FenceListener } from "../sync/fence.ts";
import type { Use } from "../sync/use.ts";

/** In place of a timeline's id. */
const DONE = -1;
const NO_PLACE = -1;
const GOLDEN_RATIO = 0x9e3779b9;

/** Tells the index when the request that a use has now signals. */
class Seat implements FenceListener {
  /** The id of the timeline that it is filed under. */
  key: number = DONE;
  nextInBucket: Seat | null = null;

  constructor(readonly use: Use, private readonly crowd: Crowd) {}

  fenceSignalled(fence: Fence): void {
    if ((fence as Request).id === this.use.id) this.crowd.file(this, DONE);
  }
}

/** An index of a buffer's uses, for when it has many. It finds the one that a walk would, without visiting the others. */
export class Crowd {
  /** By place. */
  readonly #seats: Seat[] = [];
  /** A bit for each place whose use is done. */
  readonly #done: number[] = [];
  /** The other seats, by timeline. A `Map` that each request entered and left would keep building new tables. */
  #buckets: (Seat | null)[] = [null, null];

  constructor(uses: readonly Use[]) {
    for (const use of uses) this.note(use);
  }

  firstToGiveWay(request: Request, write: boolean): Use | null {
    const { id } = request.timeline;
    let first = this.#firstDone();
    for (let seat = this.#buckets[this.#bucketOf(id)]; seat !== null; seat = seat.nextInBucket) {
      const { key, use } = seat;
      if (key === id && (first === NO_PLACE || use.place < first) && use.givesWayTo(request, write)) first = use.place;
    }
    return first === NO_PLACE ? null : this.#seats[first].use;
  }

  /** The use is new, or has a new request. */
  note(use: Use): void {
    const { place, signalled } = use;
    if (place === this.#seats.length) this.#addSeat(use);
    this.file(this.#seats[place], signalled ? DONE : use.timeline.id);
    if (!signalled) use.request!.listen(this.#seats[place]);
  }

  file(seat: Seat, key: number): void {
    if (seat.key !== DONE) this.#unlink(seat);
    seat.key = key;
    if (key !== DONE) this.#link(seat);
    const { place } = seat.use;
    if (key === DONE) this.#done[place >> 5] |= 1 << place;
    else this.#done[place >> 5] &= ~(1 << place);
  }

  #firstDone(): number {
    const done = this.#done;
    for (let word = 0; word < done.length; word++) if (done[word] !== 0) return 32 * word + lowestBit(done[word]);
    return NO_PLACE;
  }

  #addSeat(use: Use): void {
    if (use.place % 32 === 0) this.#done.push(0);
    if (this.#seats.push(new Seat(use, this)) <= this.#buckets.length) return;
    this.#buckets = Array.from({ length: 2 * this.#buckets.length }, () => null);
    for (const seat of this.#seats) if (seat.key !== DONE) this.#link(seat);
  }

  /** Timelines' ids come in even steps, so it takes the high bits of a product. */
  #bucketOf(key: number): number {
    return Math.imul(key, GOLDEN_RATIO) >>> Math.clz32(this.#buckets.length - 1);
  }

  #link(seat: Seat): void {
    const bucket = this.#bucketOf(seat.key);
    seat.nextInBucket = this.#buckets[bucket];
    this.#buckets[bucket] = seat;
  }

  #unlink(seat: Seat): void {
    const bucket = this.#bucketOf(seat.key);
    let before = this.#buckets[bucket]!;
    if (before === seat) return void (this.#buckets[bucket] = seat.nextInBucket);
    while (before.nextInBucket !== seat) before = before.nextInBucket!;
    before.nextInBucket = seat.nextInBucket;
  }
}
