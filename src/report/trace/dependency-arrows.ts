import { WeakRequestMap } from "../../observe/request-map.ts";
import type { Request } from "../../observe/tracepoints.ts";
import type { JsonFile, Point } from "./json-file.ts";

/** Draws an arrow from each batch that a request depends on to the first slice of its own. */
export class DependencyArrows {
  readonly #file: JsonFile;
  readonly #undrawn = new WeakRequestMap<Map<Request, string>>();
  /** A request can be depended on long after it has retired. */
  readonly #starts = new WeakRequestMap<Point>();
  readonly #ends = new WeakRequestMap<Point>();

  constructor(file: JsonFile) {
    this.#file = file;
  }

  add(request: Request, source: Request, kind: string): void {
    // Order within a timeline goes without saying.
    if (source.timeline === request.timeline) return;
    this.#undrawn.set(request, (this.#undrawn.get(request) ?? new Map<Request, string>()).set(source, kind));
  }

  sliceBegan(request: Request, start: Point): void {
    if (!this.#starts.has(request)) this.#starts.set(request, start);
  }

  /** The slice that began last is not written after all. */
  sliceDropped(request: Request): void {
    if (!this.#ends.has(request)) this.#starts.take(request);
  }

  sliceEnded(request: Request, start: Point, endNs: number): void {
    // A slice does not hold the instant at which it ends.
    const end = { track: start.track, ns: Math.max(start.ns, endNs - 1) };
    this.#ends.set(request, end);
    for (const [source, kind] of this.#undrawn.get(request) ?? []) {
      const from = (kind === "submission" ? this.#starts : this.#ends).get(source);
      // After a submit fence either batch may begin first, and an arrow cannot point back in time.
      if (from === undefined || from.ns > end.ns) continue;
      this.#file.arrow(kind, from, { track: start.track, ns: Math.max(from.ns, start.ns) });
    }
    this.forget(request);
  }

  forget(request: Request): void {
    this.#undrawn.take(request);
  }
}
