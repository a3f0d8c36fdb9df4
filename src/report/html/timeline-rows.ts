/** The rows of the timeline, packed until a page is made. Most rows of a long run never reach one. */
import type { RequestRecord } from "../../observe/request-log.ts";
import { NumberRows } from "../../support/number-rows.ts";
import { excerpt } from "../../support/text.ts";
import type { RequestRow, SpanRow, Wait } from "./data.ts";

/** The first column of each table. */
const END_NS = 0;

/** Rows in the order they ended. */
export interface TimelineRows {
  readonly length: number;
  endNsOf(row: number): number;
}

export interface Waits {
  readonly waits: Wait[];
  others: number;
}

export class SpanRows implements TimelineRows {
  readonly #numbers = new NumberRows(4);

  get length(): number {
    return this.#numbers.length;
  }

  endNsOf(row: number): number {
    return this.#numbers.at(row, END_NS);
  }

  add(key: number, engine: number, startNs: number, endNs: number): void {
    this.#numbers.push(endNs, key, engine, startNs);
  }

  dropUpTo(ns: number): void {
    this.#numbers.dropUpTo(END_NS, ns);
  }

  unpack(): SpanRow[] {
    return Array.from({ length: this.length }, (_, row) => {
      const [endNs, key, engine, startNs] = this.#numbers.row(row);
      return [key, engine, startNs, endNs - startNs];
    });
  }
}

/** A request ends when it signals. */
export class RequestRows implements TimelineRows {
  readonly #numbers = new NumberRows(14);
  readonly #waits = new NumberRows(3);
  readonly #labels: (string | null)[] = [];
  readonly #errors: (string | null)[] = [];

  get length(): number {
    return this.#numbers.length;
  }

  endNsOf(row: number): number {
    return this.#numbers.at(row, END_NS);
  }

  add(key: number, record: RequestRecord, engine: number, { waits, others }: Waits, label: string | null): void {
    const { client, id, ctx, priority, submitNs, readyNs, startNs, endNs, signalNs, runNs, error } = record;
    // deno-fmt-ignore
    this.#numbers.push(
      signalNs, key, client, id, ctx, engine, priority, submitNs, readyNs, startNs ?? NaN, endNs, runNs,
      waits.length, others,
    );
    for (const [source, untilSubmitted] of waits) this.#waits.push(signalNs, source, untilSubmitted);
    this.#labels.push(label);
    this.#errors.push(error);
  }

  dropUpTo(ns: number): void {
    const count = this.#numbers.dropUpTo(END_NS, ns);
    this.#waits.dropUpTo(END_NS, ns);
    this.#labels.splice(0, count);
    this.#errors.splice(0, count);
  }

  unpack(): RequestRow[] {
    let nextWait = 0;
    return this.#labels.map((label, index): RequestRow => {
      const [signalNs, key, client, id, ctx, engine, priority, submitNs, ...rest] = this.#numbers.row(index);
      const [readyNs, startNs, endNs, runNs, waitCount, others] = rest;
      const since = (ns: number): number => ns - submitNs;
      const waits = Array.from({ length: waitCount }, () => this.#wait(nextWait++));
      const row = [
        ...[key, client, id, ctx, engine, priority, submitNs, since(readyNs)] as const,
        ...[
          Number.isNaN(startNs) ? null : since(startNs),
          since(endNs),
          since(signalNs),
          runNs,
          waits,
          others,
        ] as const,
      ] as const;
      const error = this.#errors[index];
      return label === null && error === null ? row : [...row, label && excerpt(label), error];
    });
  }

  #wait(row: number): Wait {
    const [, key, untilSubmitted] = this.#waits.row(row);
    return [key, untilSubmitted === 1 ? 1 : 0];
  }
}
