import type { Observer, Tracepoints } from "../../observe/tracepoints.ts";

export const BINS_PER_DECADE = 24;

/** Counts each client's latencies over the whole run, in bins of equal ratio. */
export class LatencyBins implements Observer {
  /** For each client, from a bin to its count. Bin `n` begins at 10^(n / BINS_PER_DECADE) ns. */
  readonly counts: readonly Map<number, number>[];

  constructor(clientCount: number) {
    this.counts = Array.from({ length: clientCount }, () => new Map());
  }

  requestSignalled({ origin, signalledNs }: Parameters<Tracepoints["requestSignalled"]>[0]): void {
    if (origin === null) return;
    const bin = Math.floor(BINS_PER_DECADE * Math.log10(Math.max(1, signalledNs - origin.submitNs)));
    const counts = this.counts[origin.owner.index];
    counts.set(bin, (counts.get(bin) ?? 0) + 1);
  }
}
