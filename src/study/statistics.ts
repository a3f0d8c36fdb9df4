import jStat from "npm:jstat@1.9.6";

/** A mean over seeds, with its 95% Student-t interval. */
export interface Estimate {
  /** How many values it is from. */
  readonly n: number;
  /** Their mean. */
  readonly mean: number;
  /** The interval's lower end; null with one value. */
  readonly low: number | null;
  /** Its upper end; null with one value. */
  readonly high: number | null;
}

/** The two-sided 95% point. Rounded, so that runtimes whose `pow` differs in the last bit give the same bytes. */
export function studentT(degreesOfFreedom: number): number {
  return Number(jStat.studentt.inv(0.975, degreesOfFreedom).toPrecision(7));
}

/** The mean, and the square of its standard error. */
function moments(values: readonly number[]): [number, number] {
  // Summing equal values can round, which would show as a spread that is not there.
  if (values.every((value) => value === values[0])) return [values[0], 0];
  return [jStat.mean(values), jStat.variance(values, true) / values.length];
}

function around(n: number, mean: number, squaredError: number, degreesOfFreedom: number): Estimate {
  if (n < 2) return { n, mean, low: null, high: null };
  const half = squaredError === 0 ? 0 : studentT(degreesOfFreedom) * Math.sqrt(squaredError);
  return { n, mean, low: mean - half, high: mean + half };
}

export function estimate(values: readonly number[]): Estimate {
  return around(values.length, ...moments(values), values.length - 1);
}

/** Welch's interval for the mean of `b` less that of `a`, when they cannot be paired. */
export function unpairedDifference(a: readonly number[], b: readonly number[]): Estimate {
  const [[meanA, errorA], [meanB, errorB]] = [moments(a), moments(b)];
  const error = errorA + errorB;
  const degrees = error * error / (errorA * errorA / (a.length - 1) + errorB * errorB / (b.length - 1));
  return around(Math.min(a.length, b.length), meanB - meanA, error, degrees);
}
