/** gem_wsim's random numbers, so that one `-I` gives the durations that the real tool would draw. */
import type { Range } from "./steps.ts";

/** The first `count` results of glibc's `rand()` after `srand(seed)`: an additive generator with lags 3 and 31. */
export function glibcRand(seed: number, count: number): number[] {
  const modulus = 2 ** 31 - 1;
  const discarded = 344;
  const state = [seed | 0 || 1];
  for (let index = 1; index < 31; index++) state.push((16807 * state[index - 1] % modulus + modulus) % modulus);
  for (let index = 31; index < 34; index++) state.push(state[index - 31]);
  for (let index = 34; index < discarded + count; index++) state.push((state[index - 31] + state[index - 3]) | 0);
  return state.slice(discarded).map((value) => value >>> 1);
}

export class WsimRandom {
  #state: number;

  constructor(state: number) {
    this.#state = state | 0;
  }

  /** A range of one value draws nothing. */
  draw({ min, max }: Range): number {
    if (min === max) return min;
    const state = this.#state;
    this.#state = ((state ^ (state << 5 | state >>> 27) ^ (state << 24 | state >>> 8)) + 0x37798849) | 0;
    return min + (this.#state >>> 0) % (max - min + 1);
  }
}
