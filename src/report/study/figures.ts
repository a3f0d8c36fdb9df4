/** How metrics are named and written for people. */
import { parseMetric } from "../../study/metrics.ts";
import type { Estimate } from "../../study/statistics.ts";
import { excerpt } from "../../support/text.ts";

export interface Measure {
  readonly label: string;
  readonly unit: string;
  /** From the metric's own unit to that one. */
  readonly factor: number;
}

const time = (label: string): Measure => ({ label, unit: "ms", factor: 1e-6 });
const MEASURES = new Map<string, Measure>([
  ["workloadsPerSecond", { label: "workloads/s", unit: "", factor: 1 }],
  ["elapsedNs", time("elapsed")],
  ["meanNs", time("mean latency")],
  ["p50Ns", time("p50 latency")],
  ["p99Ns", time("p99 latency")],
  ["maxNs", time("max latency")],
  ["busy", { label: "busy", unit: "%", factor: 100 }],
  ["batches", { label: "running batches", unit: "%", factor: 100 }],
]);

export function measureOf(metric: string): Measure {
  const { measure } = parseMetric(metric);
  return MEASURES.get(measure) ?? { label: excerpt(measure), unit: "", factor: 1 };
}

/** `compositor p99 latency (ms)`. */
export function metricTitle(metric: string): string {
  const { label, unit } = measureOf(metric);
  return `${excerpt(parseMetric(metric).subject)} ${label}${unit && ` (${unit})`}`.trimStart();
}

/** Enough for four digits of the smallest, and none for whole numbers. */
export function decimalsFor(values: readonly number[], unit = ""): number {
  if (unit === "%") return 1;
  if (values.every(Number.isInteger)) return 0;
  const least = values.reduce((least, value) => value === 0 ? least : Math.min(least, Math.abs(value)), Infinity);
  return Math.max(1, Math.min(3, 3 - Math.floor(Math.log10(least))));
}

export function formatFigure(metric: string, value: number): string {
  const { factor, unit } = measureOf(metric);
  return (value * factor).toFixed(decimalsFor([value * factor], unit));
}

export const halfWidth = ({ mean, high }: Estimate): number => (high ?? mean) - mean;

/** `12.3 ± 0.4` for each, with the signs lined up. An interval of no width is left out. */
export function estimateColumn(metric: string, estimates: readonly (Estimate | undefined)[]): string[] {
  const { factor, unit } = measureOf(metric);
  const present = estimates.filter((each) => each !== undefined);
  const least = present.some((each) => halfWidth(each) > 0) ? 1 : 0;
  const decimals = Math.max(least, decimalsFor(present.map(({ mean }) => mean * factor), unit));
  const write = (value: number): string => (value * factor).toFixed(decimals);
  const margins = estimates.map((each) => each && halfWidth(each) > 0 ? ` ± ${write(halfWidth(each))}` : "");
  const width = margins.reduce((most, margin) => Math.max(most, margin.length), 0);
  return estimates.map((each, row) => (each ? write(each.mean) : "-") + margins[row].padEnd(width));
}
