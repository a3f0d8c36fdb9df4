/**
 * What observers know of each request, kept on the request itself.
 *
 * A built-in `Map` or `WeakMap` through which every request passes keeps its old entries until V8's next full
 * collection. Each request then reaches the old generation, and a run takes several times the memory.
 */
import type { Note, Request } from "../driver/request.ts";
import { Link, List, valuesIn } from "../support/list.ts";

/** Like a `WeakMap`: a value goes when its request does. */
export class WeakRequestMap<Value> {
  get(request: Request): Value | undefined {
    return this.#find(request)?.value as Value | undefined;
  }

  has(request: Request): boolean {
    return this.#find(request) !== null;
  }

  set(request: Request, value: Value): void {
    const note = this.#find(request);
    if (note === null) request.notes = new ObserversNote(this, value, request.notes);
    else note.value = value;
  }

  /** Gives the value and forgets it. */
  take(request: Request): Value | undefined {
    for (let note = request.notes, before: Note | null = null; note !== null; before = note, note = note.next) {
      if (note.author !== this) continue;
      if (before === null) request.notes = note.next;
      else before.next = note.next;
      return note.value as Value;
    }
    return undefined;
  }

  #find(request: Request): Note | null {
    let note = request.notes;
    while (note !== null && note.author !== this) note = note.next;
    return note;
  }
}

/** A class and not a literal, for the reason given in `support/append.ts`. */
class ObserversNote implements Note {
  constructor(readonly author: object, public value: unknown, public next: Note | null) {}
}

/** Requests in the order they were added. It keeps them alive until they are deleted. */
export class RequestSet {
  readonly #links = new WeakRequestMap<Link<Request>>();
  readonly #order = new List<Link<Request>>();

  get first(): Request | null {
    return this.#order.first?.value ?? null;
  }

  has(request: Request): boolean {
    return this.#links.has(request);
  }

  add(request: Request): void {
    if (this.has(request)) return;
    const link = new Link(request);
    this.#links.set(request, link);
    this.#order.pushBack(link);
  }

  /** False if it was not there. */
  delete(request: Request): boolean {
    const link = this.#links.take(request);
    if (link !== undefined) this.#order.remove(link);
    return link !== undefined;
  }

  all(): Request[] {
    return valuesIn(this.#order);
  }
}
