/** A batch that keeps its engine long after another context was put in the first port could not be stopped there. */
import { byTime, type PortEvent, type Stint } from "./capture.ts";
import { engineLabel } from "./line.ts";

/** Far more than a switch of context takes. */
const SLOW_STOP_NS = 500_000;

/** Sets `arbitrationNs`. */
export function inferArbitration(engines: readonly (readonly Stint[])[], events: readonly PortEvent[]): void {
  const writesOf = Map.groupBy(events.filter(({ kind }) => kind === "first"), ({ engine }) => engineLabel(engine));
  for (const stints of engines) {
    const writes = (writesOf.get(engineLabel(stints[0].engine)) ?? []).sort(byTime(({ atNs }) => atNs));
    let next = 0;
    for (const { job, fromNs, toNs, exit } of stints) {
      for (; writes[next]?.atNs < toNs; next++) {
        const { atNs, request } = writes[next];
        if (atNs <= fromNs || request.timeline === job.timeline || toNs - atNs < SLOW_STOP_NS) continue;
        job.arbitrationNs = Math.max(job.arbitrationNs, exit === "completed" ? Infinity : toNs - atNs);
      }
    }
  }
  extendToTimelines(engines.flat());
}

/** A batch that nothing tried to stop is taken to be like the others of its context, unless one of those did stop. */
function extendToTimelines(stints: readonly Stint[]): void {
  for (const own of Map.groupBy(stints, ({ job }) => job.timeline).values()) {
    if (own.some(({ job, exit }) => exit === "stopped" && job.arbitrationNs === 0)) continue;
    const longestNs = own.reduce((ns, { job }) => Math.max(ns, job.arbitrationNs), 0);
    for (const { job } of own) job.arbitrationNs ||= longestNs;
  }
}
