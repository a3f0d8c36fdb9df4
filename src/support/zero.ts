const HALF = 0.5;

/**
 * 0, for a field on a hot path that will hold times. V8 takes this difference for a float. Given a plain 0 it
 * would lay the class out anew at the first large time, and check the class at each use from then on.
 */
export const ZERO_NS: number = HALF - HALF;
