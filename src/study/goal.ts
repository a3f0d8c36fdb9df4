import { InputError } from "../support/errors.ts";
import { quote, unknownName } from "../support/text.ts";
import { type Metrics, parseMetric } from "./metrics.ts";

/** A bound on a measure: for the named client or engine, or else for all. */
export interface Condition {
  readonly subject: string | undefined;
  readonly measure: string;
  readonly upper: boolean;
  readonly strict: boolean;
  readonly bound: number;
}

/** How one run stands against a condition, by the metric that comes off worst. */
export interface Standing {
  readonly metric: string;
  readonly value: number;
  readonly holds: boolean;
  /** How far it is on the wrong side of the bound; negative on the right side. */
  readonly excess: number;
}

const TIME_UNITS = { ns: 1, us: 1e3, "µs": 1e3, ms: 1e6, s: 1e9 };
/** It looks just like the micro sign. */
const GREEK_MU = "\u03bc";
const PLAIN = { "": 1 };
const MEASURES: Readonly<Record<string, [measure: string, units: Readonly<Record<string, number>>]>> = {
  missed: ["missed", PLAIN],
  errors: ["errors", PLAIN],
  resets: ["resets", PLAIN],
  "workloads/s": ["workloadsPerSecond", PLAIN],
  mean: ["meanNs", TIME_UNITS],
  p50: ["p50Ns", TIME_UNITS],
  p99: ["p99Ns", TIME_UNITS],
  max: ["maxNs", TIME_UNITS],
  busy: ["busy", { "%": 0.01 }],
};
const EXAMPLES = "no-missed, no-errors, no-resets, p99<16ms or compositor:max<=8ms";

export function parseCondition(text: string): Condition {
  const colon = text.lastIndexOf(":");
  const subject = colon < 0 ? undefined : text.slice(0, colon).trim();
  const rest = text.slice(colon + 1).toLowerCase().replace(/\s+/g, "").replace(GREEK_MU, "µ").replace(
    /^no-(missed|errors|resets)$/,
    "$1<=0",
  );
  const [, word, sign, equals, number, unit] = /^([^<>]+)([<>])(=?)(\d+\.?\d*|\.\d+)(\D*)$/.exec(rest) ?? [];
  if (word === undefined) throw new InputError(`a goal looks like ${EXAMPLES}, not ${quote(text)}`);
  if (!Object.hasOwn(MEASURES, word)) {
    throw new InputError(`in the goal ${quote(text)}: ${unknownName("measure", word, Object.keys(MEASURES))}`);
  }
  const [measure, units] = MEASURES[word];
  if (!Object.hasOwn(units, unit)) {
    const wanted = units === PLAIN ? "no unit" : `a unit: ${Object.keys(units).join(", ")}`;
    throw new InputError(`in the goal ${quote(text)}: ${word} takes ${wanted}`);
  }
  if (measure === "resets" && subject !== undefined) {
    throw new InputError(`in the goal ${quote(text)}: resets are counted for the whole GPU; use errors for a client`);
  }
  const bound = Number((Number(number) * units[unit]).toPrecision(15));
  return { subject, measure, upper: sign === "<", strict: equals === "", bound };
}

/** Refuses a condition on a client or an engine that the run does not have. */
export function checkSubject({ subject, measure }: Condition, metrics: Metrics): void {
  const scope = measure === "busy" ? "engine" : "client";
  const named = Object.keys(metrics).map(parseMetric).filter((name) => name.scope === scope);
  const subjects = [...new Set(named.map((name) => name.subject))];
  if (subject === undefined || subjects.includes(subject)) return;
  throw new InputError(`in the goal: ${unknownName(scope, subject, subjects)}`);
}

/** Null if the run has no such figure, as for the latency of a client that finished no request. */
export function standing({ subject, measure, upper, strict, bound }: Condition, metrics: Metrics): Standing | null {
  const names = subject === undefined && Object.hasOwn(metrics, measure) ? [measure] : Object.keys(metrics).filter(
    (name) => {
      const parts = parseMetric(name);
      return parts.measure === measure && (subject === undefined || parts.subject === subject);
    },
  );
  const standings = names.map((metric) => {
    const value = metrics[metric];
    const excess = upper ? value - bound : bound - value;
    return { metric, value, excess, holds: strict ? excess < 0 : excess <= 0 };
  });
  return standings.sort((a, b) => b.excess - a.excess)[0] ?? null;
}
