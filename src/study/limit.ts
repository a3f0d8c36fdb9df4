import type { Incident } from "../observe/explain/types.ts";
import { type Metrics, parseMetric } from "./metrics.ts";
import type { SearchLimit } from "./search-result.ts";
import type { SweepRun } from "./sweep-result.ts";

/** Above this share of time, an engine is called saturated. */
const SATURATED = 0.9;
/** Engines that share a load are about equally used. */
const ALIKE = 0.05;

function engineLimit(metrics: Metrics): Pick<SearchLimit, "kind" | "engine" | "text"> {
  // Ranked by batches, since an engine that spins on a semaphore is busy only because another is.
  const engines = Object.keys(metrics).map(parseMetric).filter(({ measure }) => measure === "batches")
    .map(({ subject: name }) => ({
      name,
      batches: metrics[`engine.${name}.batches`],
      busy: metrics[`engine.${name}.busy`],
    })).sort((a, b) => b.batches - a.batches);
  const [first] = engines;
  const saturated = first.busy >= SATURATED;
  const most = engines.filter(({ batches, busy }) =>
    batches >= first.batches * (1 - ALIKE) && (!saturated || busy >= SATURATED)
  );
  const list = most.map(({ name, busy }) => `${name} (${(100 * busy).toFixed(1)}% busy)`).join(" and ");
  const verb = most.length === 1 ? "is" : "are";
  if (saturated) return { kind: "saturation", engine: first.name, text: `${list} ${verb} saturated` };
  const text = `no engine is saturated over the whole run, and the most used ${verb} ${list}; ` +
    "run --explain shows what the requests wait for";
  return { kind: "waiting", engine: first.name, text };
}

/** Why the goal fails in this run. */
export function limitOf(value: number, { seed, metrics, failure }: SweepRun, incident?: Incident): SearchLimit {
  const blank = { value, seed, kind: "failure", engine: null, setting: null } as const;
  if (metrics === null) return { ...blank, text: `the run failed: ${failure!.message.split("\n")[0]}` };
  const limit = { ...blank, ...engineLimit(metrics) };
  return incident ? { ...limit, kind: "incident", setting: incident.setting, text: incident.text } : limit;
}
