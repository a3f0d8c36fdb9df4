import type { Request } from "../request.ts";
import type { Use } from "./use.ts";

const LEAST_ROOM = 8;

/** Unsignalled requests, in the order they were added. Those that signal are weeded out later, and many at a time. */
export class InFlight {
  readonly #uses: Use[] = [];
  #start = 0;
  #end = 0;
  #weedAt = LEAST_ROOM;

  get oldest(): Request | null {
    while (this.#start < this.#end && this.#uses[this.#start].signalled) this.#start++;
    return this.#start < this.#end ? this.#uses[this.#start].request : null;
  }

  add(request: Request): void {
    if (this.#end === this.#weedAt) this.#weed();
    this.#uses[this.#end++] = request.use;
  }

  /** For the request that `oldest` has just given. */
  dropOldest(): void {
    this.#start++;
  }

  all(): Request[] {
    this.#weed();
    return this.#uses.slice(0, this.#end).map((use) => use.request!);
  }

  #weed(): void {
    const uses = this.#uses;
    let kept = 0;
    for (let index = this.#start; index < this.#end; index++) if (!uses[index].signalled) uses[kept++] = uses[index];
    this.#start = 0;
    this.#end = kept;
    this.#weedAt = 3 * kept + LEAST_ROOM;
  }
}
