import type { Origin, Request, RequestOwner } from "../driver/request.ts";
import { List, type Listed } from "../support/list.ts";

/** A client's record of one request. */
export class Submitted implements Origin, Listed<Submitted> {
  request: Request | null = null;
  list: List<Submitted> | null = null;
  previous: Submitted | null = null;
  next: Submitted | null = null;

  constructor(
    readonly owner: RequestOwner,
    readonly id: number,
    readonly contextNumber: number,
    readonly priority: number,
    readonly submitNs: number,
    readonly label: string | null,
  ) {}
}

/** A client's unsignalled requests, oldest first. Each must have a `Submitted` for its origin. */
export class InFlight {
  size = 0;
  readonly #list = new List<Submitted>();

  add(request: Request): void {
    const record = request.origin as Submitted;
    record.request = request;
    this.#list.pushBack(record);
    this.size++;
  }

  delete(request: Request): void {
    this.#list.remove(request.origin as Submitted);
    this.size--;
  }

  *keys(): Iterable<Request> {
    for (let record = this.#list.first; record !== null; record = record.next) yield record.request!;
  }
}
