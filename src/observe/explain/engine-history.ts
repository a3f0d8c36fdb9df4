/** A stretch in which one client's batch ran. The driver's own have no client. */
interface Span {
  readonly client: number | null;
  readonly fromNs: number;
  toNs: number;
}

/** What an engine has lately done, as far back as some request may still ask. */
export class EngineHistory {
  #spans: Span[] = [];
  #loads = 0;
  #loadNs = 0;

  get length(): number {
    return this.#spans.length;
  }

  contextLoading(nowNs: number): void {
    this.#loads++;
    this.#loadNs = nowNs;
  }

  batchRuns(client: number | null, nowNs: number): void {
    this.#spans.push({ client, fromNs: nowNs, toNs: Infinity });
    this.#loads = 0;
  }

  batchStops(nowNs: number): void {
    this.#spans.at(-1)!.toNs = nowNs;
  }

  /** Since when the engine has been getting ready for the batch that now starts, which has waited since `sinceNs`. */
  switchingSince(sinceNs: number): number {
    const stoppedNs = this.#spans.at(-1)?.toNs ?? -1;
    // Straight from one batch to the next, the whole gap is the switch, with the save of the context before.
    return stoppedNs >= sinceNs && this.#loads <= 1 ? stoppedNs : Math.max(sinceNs, this.#loadNs);
  }

  /** Adds to each client's total what it ran between those times. */
  addRunTimes(fromNs: number, toNs: number, totals: Map<number | null, number>): void {
    for (let index = this.#spans.length - 1; index >= 0 && this.#spans[index].toNs > fromNs; index--) {
      const span = this.#spans[index];
      const ns = Math.min(toNs, span.toNs) - Math.max(fromNs, span.fromNs);
      if (ns > 0) totals.set(span.client, (totals.get(span.client) ?? 0) + ns);
    }
  }

  forgetBefore(ns: number): void {
    this.#spans = this.#spans.filter((span, index) => span.toNs > ns || index === this.#spans.length - 1);
  }
}
