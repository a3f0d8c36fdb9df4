import type { SweepResult } from "../../study/sweep-result.ts";
import { printable } from "../../support/text.ts";
import { sweepMetrics } from "./sweep-tables.ts";

/** A spreadsheet takes a cell that starts like a formula for one, even in quotes, and some split cells at `;`. */
function cell(value: string | number | null | undefined): string {
  if (typeof value !== "string") return String(value ?? "");
  const text = printable(value).replace(/(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'");
  return /^[\w./']*$/.test(text) ? text : `"${text.replaceAll('"', '""')}"`;
}

/**
 * A sweep as CSV, with a row for each point: its values, then each metric's mean and the ends of its interval.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { sweep, wsim } from "@i915sim/i915sim";
 * const csv = sweepCsv(sweep(wsim("1.RCS.1000.0.1"), { vary: { clients: [1] }, ideal: true }));
 * assert.ok(csv.split("\n")[1].startsWith("1,5,0,1000,1000,1000,"));
 * ```
 */
export function sweepCsv(result: SweepResult): string {
  const keys = Object.keys(result.input.vary);
  const metrics = sweepMetrics(result);
  const head = [
    ...keys,
    "runs",
    "failed",
    ...metrics.flatMap((name) => [name, `${name}.low`, `${name}.high`]),
    "format",
  ];
  const rows = result.points.map(({ values, runs, statistics }) => {
    const failed = runs.filter((run) => run.failure).length;
    const figures = metrics.flatMap((name) => [statistics[name]?.mean, statistics[name]?.low, statistics[name]?.high]);
    return [...keys.map((key) => values[key]), runs.length - failed, failed, ...figures, result.format];
  });
  return [head, ...rows].map((row) => `${row.map(cell).join(",")}\n`).join("");
}
