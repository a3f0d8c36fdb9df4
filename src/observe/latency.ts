import { build, type Histogram } from "npm:hdr-histogram-js@3.0.1";

/** Times from execbuf to the fence signalling. All are 0 for a client that submitted nothing. */
export interface Latency {
  /** Exact. */
  readonly min: number;
  /** Rounded to a nanosecond. */
  readonly mean: number;
  /** The median, at most 0.1% too high. */
  readonly p50: number;
  /** The 99th percentile, at most 0.1% too high. */
  readonly p99: number;
  /** Exact. */
  readonly max: number;
}

/** Summarises any number of times in constant memory. */
export class LatencyRecorder {
  readonly #histogram: Histogram = build({
    numberOfSignificantValueDigits: 3,
    highestTrackableValue: Number.MAX_SAFE_INTEGER,
  });
  #totalNs = 0;
  #minNs = Infinity;
  #maxNs = 0;

  record(ns: number): void {
    this.#histogram.recordValue(ns);
    this.#totalNs += ns;
    if (ns < this.#minNs) this.#minNs = ns;
    if (ns > this.#maxNs) this.#maxNs = ns;
  }

  summary(): Latency {
    const count = this.#histogram.totalCount;
    if (count === 0) return { min: 0, mean: 0, p50: 0, p99: 0, max: 0 };
    const at = (percentile: number): number => Math.min(this.#histogram.getValueAtPercentile(percentile), this.#maxNs);
    return { min: this.#minNs, mean: Math.round(this.#totalNs / count), p50: at(50), p99: at(99), max: this.#maxNs };
  }
}
