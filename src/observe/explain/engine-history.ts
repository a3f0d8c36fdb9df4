import type { Request } from "../../driver/request.ts";
import { NumberRows } from "../../support/number-rows.ts";
import type { Rivals } from "./rivals.ts";

/** A span is a stretch in which one request had the engine, to run its batch or to wait on a semaphore. */
const Span = { request: 0, client: 1, fromNs: 2, toNs: 3 } as const;
const THE_DRIVER = -1;

/** What an engine has lately done, as far back as some request may still ask. */
export class EngineHistory {
  /** When the last span ended. */
  leftNs = 0;
  /** When that span's context had been saved; `leftNs` if it has not been. */
  savedNs = 0;
  /** When the engine began to load the context that it now has; null if it has not changed since `leftNs`. */
  loadNs: number | null = null;
  readonly #spans = new NumberRows(Object.keys(Span).length);

  get length(): number {
    return this.#spans.length;
  }

  contextSaved(nowNs: number): void {
    if (this.loadNs === null) this.savedNs = nowNs;
  }

  taken({ id, origin }: Request, nowNs: number): void {
    this.#spans.push(id, origin?.owner.index ?? THE_DRIVER, nowNs, Infinity);
  }

  left(nowNs: number): void {
    this.#spans.set(this.#spans.length - 1, Span.toNs, nowNs);
    this.leftNs = this.savedNs = nowNs;
    this.loadNs = null;
  }

  /** Adds how long each client kept the engine from `waiter` between those times. */
  addTimes(waiter: Request, fromNs: number, toNs: number, rivals: Rivals): void {
    const spans = this.#spans;
    for (let span = spans.length - 1; span >= 0 && spans.at(span, Span.toNs) > fromNs; span--) {
      const ns = Math.min(toNs, spans.at(span, Span.toNs)) - Math.max(fromNs, spans.at(span, Span.fromNs));
      const client = spans.at(span, Span.client) | 0;
      if (ns > 0 && spans.at(span, Span.request) !== waiter.id) rivals.add(client === THE_DRIVER ? null : client, ns);
    }
  }

  forgetBefore(ns: number): void {
    this.#spans.dropUpTo(Span.toNs, ns);
  }
}
