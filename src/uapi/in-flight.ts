import type { Request } from "../driver/request.ts";
import { Link, List, valuesIn } from "../support/list.ts";

/** A client's unsignalled requests. */
export class InFlight {
  size = 0;
  readonly #list = new List<Link<Request>>();

  add(request: Request): void {
    this.#list.pushBack(request.ownerLink = new Link(request));
    this.size++;
  }

  delete(request: Request): void {
    this.#list.remove(request.ownerLink!);
    request.ownerLink = null;
    this.size--;
  }

  /** Oldest first. */
  all(): Request[] {
    return valuesIn(this.#list);
  }
}
