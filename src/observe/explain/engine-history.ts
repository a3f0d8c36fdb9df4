import type { Request } from "../../driver/request.ts";
import type { Rivals } from "./rivals.ts";

/** A stretch in which one request had the engine, to run its batch or to wait on a semaphore. */
interface Span {
  readonly request: number;
  /** The driver's own requests have none. */
  readonly client: number | null;
  readonly fromNs: number;
  toNs: number;
}

/** What an engine has lately done, as far back as some request may still ask. */
export class EngineHistory {
  /** When the last span ended. */
  leftNs = 0;
  /** When that span's context had been saved; `leftNs` if it has not been. */
  savedNs = 0;
  /** When the engine began to load the context that it now has; null if it has not changed since `leftNs`. */
  loadNs: number | null = null;
  #spans: Span[] = [];

  get length(): number {
    return this.#spans.length;
  }

  contextSaved(nowNs: number): void {
    if (this.loadNs === null) this.savedNs = nowNs;
  }

  taken({ id, origin }: Request, nowNs: number): void {
    this.#spans.push({ request: id, client: origin?.owner.index ?? null, fromNs: nowNs, toNs: Infinity });
  }

  left(nowNs: number): void {
    this.#spans.at(-1)!.toNs = this.leftNs = this.savedNs = nowNs;
    this.loadNs = null;
  }

  /** Adds how long each client kept the engine from `waiter` between those times. */
  addTimes(waiter: Request, fromNs: number, toNs: number, rivals: Rivals): void {
    for (let index = this.#spans.length - 1; index >= 0 && this.#spans[index].toNs > fromNs; index--) {
      const span = this.#spans[index];
      const ns = Math.min(toNs, span.toNs) - Math.max(fromNs, span.fromNs);
      if (ns > 0 && span.request !== waiter.id) rivals.add(span.client, ns);
    }
  }

  forgetBefore(ns: number): void {
    this.#spans = this.#spans.filter((span) => span.toNs > ns);
  }
}
