/** Finds the selftests' lines in a kernel log, whatever dmesg, journalctl, IGT or a mailer has put around them. */
import { ENGINE_CLASSES } from "../../platform/platforms.ts";
import { formatDuration } from "../../support/text.ts";
import { type Amortised, type Measurement, MEASUREMENTS } from "./measurements.ts";

/** A timestamp that was read out of turn gives a difference that wraps, and prints as about a minute. */
const LONGEST_FIGURE_NS = 10_000_000;

export interface Reading {
  readonly engine: string;
  readonly measurement: Measurement | Amortised;
  readonly ns: number;
}

export interface SelftestLog {
  readonly readings: readonly Reading[];
  /** For each line that names a measurement and was left out, its number and the reason. */
  readonly skipped: readonly string[];
  /** Whether GuC submitted, if the log says. */
  readonly guc: boolean | null;
}

// deno-lint-ignore no-control-regex
const COLOURS = /\x1b\[[\d;]{0,20}m/g;
const ENGINE = String.raw`((?:${ENGINE_CLASSES.join("|")})\d{1,2})`;
const NAMES = MEASUREMENTS.join("|").replaceAll(" ", String.raw`\s+`);
/** The second group is the measurement, and the third its nanoseconds if the line is whole. */
const LATENCY = String.raw`${ENGINE}:\s+(${NAMES})(?:\s+-?\d+\s+cycles,\s*(\d+)\s*ns)?`;
const AMORTISED = String.raw`(request|batch)\s+latencies\s+on\s+${ENGINE}:(?:[^=\n]{0,40}=[^=\n]{0,40}=\s*(\d+)\s*ns)?`;

export function readSelftestLog(log: string): SelftestLog {
  const text = log.replace(COLOURS, "").replace(/\r+\n|\r/g, "\n").toLowerCase();
  const readings: Reading[] = [];
  const skipped: string[] = [];
  let line = 1;
  let lineEnd = text.indexOf("\n");
  for (const match of text.matchAll(new RegExp(`${LATENCY}|${AMORTISED}`, "g"))) {
    for (; lineEnd >= 0 && lineEnd < match.index; lineEnd = text.indexOf("\n", lineEnd + 1)) line++;
    const [, latencyEngine, name, latencyNs, kind, amortisedEngine, amortisedNs] = match;
    const engine = latencyEngine ?? amortisedEngine;
    const measurement = (name?.replace(/\s+/g, " ") as Measurement | undefined) ??
      (kind === "batch" ? "empty batch" : "request without a batch");
    const ns = Number(latencyNs ?? amortisedNs);
    if (ns > 0 && ns <= LONGEST_FIGURE_NS) readings.push({ engine, measurement, ns });
    else skipped.push(`line ${line}: ${engine}'s ${measurement} ${fault(ns)}`);
  }
  const submission = [
    ...text.matchAll(/guc(?: firmware \S{1,80} version \S{1,20})?:? submission[ :](enabled|disabled)/g),
  ];
  return { readings, skipped, guc: submission.length === 0 ? null : submission.at(-1)![1] === "enabled" };
}

function fault(ns: number): string {
  if (Number.isNaN(ns)) return "is cut short or garbled";
  return ns === 0 ? "is 0" : `is over ${formatDuration(LONGEST_FIGURE_NS)}`;
}
