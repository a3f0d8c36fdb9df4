// The package's index also loads a compressor and WebAssembly, which would take a quarter of a small run's time.
import histograms from "npm:hdr-histogram-js@3.0.1/dist/Float64Histogram.js";

const SIGNIFICANT_DIGITS = 3;

/** An HDR histogram of whole numbers, which grows as needed. */
export class Histogram extends histograms.default {
  constructor(highest: number) {
    super(1, Math.max(2, highest), SIGNIFICANT_DIGITS);
    this.autoResize = true;
  }

  /** The same index as the library's, which takes a logarithm and two powers for each value. */
  override countsArrayIndex(value: number): number {
    if (value !== (value & 0x7fffffff)) return super.countsArrayIndex(value);
    const bits = this.subBucketHalfCountMagnitude;
    const bucket = Math.max(0, 31 - Math.clz32(value) - bits);
    return (bucket << bits) + (value >> bucket);
  }
}
