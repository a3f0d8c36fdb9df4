/**
 * A stream of pseudo-random numbers (xoshiro128**) that depends only on a seed and a name.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * assert.equal(new RandomStream(1, "arrivals").uint32(), new RandomStream(1, "arrivals").uint32());
 * ```
 */
export class RandomStream {
  readonly #state = new Int32Array(4);

  /** Starts the stream that belongs to `seed` and `name`. */
  constructor(seed: number, name: string) {
    const key = `${seed}/${name}`;
    for (let lane = 0; lane < 4; lane++) {
      let hash = Math.imul(lane + 1, 0x9e3779b9);
      for (let index = 0; index < key.length; index++) hash = scramble(hash + key.charCodeAt(index));
      this.#state[lane] = hash;
    }
  }

  /** A whole number from 0 to 2^32 - 1. */
  uint32(): number {
    const state = this.#state;
    const result = Math.imul(rotateLeft(Math.imul(state[1], 5), 7), 9);
    const shifted = state[1] << 9;
    state[2] ^= state[0];
    state[3] ^= state[1];
    state[1] ^= state[2];
    state[0] ^= state[3];
    state[2] ^= shifted;
    state[3] = rotateLeft(state[3], 11);
    return result >>> 0;
  }

  /** A number from 0 up to but not including 1, with 53 random bits. */
  float(): number {
    return ((this.uint32() >>> 5) * 2 ** 26 + (this.uint32() >>> 6)) / 2 ** 53;
  }

  /** A whole number from `min` to `max`, both included. */
  between(min: number, max: number): number {
    return min + Math.floor(this.float() * (max - min + 1));
  }

  /** An exponentially distributed time in whole nanoseconds: the gap between Poisson arrivals. */
  exponential(meanNs: number): number {
    return Math.round(meanNs * Math.abs(Math.log(1 - this.float())));
  }
}

function rotateLeft(value: number, bits: number): number {
  return (value << bits) | (value >>> (32 - bits));
}

/** MurmurHash3's finaliser: every input bit reaches every output bit. */
function scramble(value: number): number {
  value = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  value = Math.imul(value ^ (value >>> 13), 0xc2b2ae35);
  return value ^ (value >>> 16);
}
