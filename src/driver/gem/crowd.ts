import type { Request } from "../request.ts";
import type { Fence, FenceListener } from "../sync/fence.ts";
import type { Timeline } from "../sync/timeline.ts";
import type { Use } from "../sync/use.ts";

/** Marks a use as done when the request that it has now signals. */
class Seat implements FenceListener {
  constructor(readonly use: Use, private readonly done: boolean[]) {}

  fenceSignalled(fence: Fence): void {
    if ((fence as Request).id === this.use.id) this.done[this.use.place] = true;
  }
}

/**
 * An index of a buffer's uses, for when it has many. It finds the one that a walk would, but searches two flat arrays
 * where the walk would visit each use and its timeline.
 */
export class Crowd {
  readonly #seats: Seat[] = [];
  readonly #timelines: Timeline[] = [];
  readonly #done: boolean[] = [];

  constructor(uses: readonly Use[]) {
    for (const use of uses) this.note(use);
  }

  firstToGiveWay(request: Request, write: boolean): Use | null {
    const seats = this.#seats;
    let own = this.#timelines.indexOf(request.timeline);
    while (own >= 0 && !seats[own].use.givesWayTo(request, write)) {
      own = this.#timelines.indexOf(request.timeline, own + 1);
    }
    const done = this.#done.indexOf(true);
    const first = own < 0 || (done >= 0 && done < own) ? done : own;
    return first < 0 ? null : seats[first].use;
  }

  /** The use is new, or has a new request. */
  note(use: Use): void {
    const { place, signalled } = use;
    if (place === this.#seats.length) this.#seats.push(new Seat(use, this.#done));
    this.#timelines[place] = use.timeline;
    this.#done[place] = signalled;
    if (!signalled) use.request!.listen(this.#seats[place]);
  }
}
