/** A batch that keeps its engine long after another context was to have it could not be stopped there. */
import { groupBy } from "../../support/group.ts";
import { byTime, type CapturedTimeline, firstPortWrites, type PortEvent, type Stint } from "./capture.ts";
import { engineLabel } from "./line.ts";
import { levelOf } from "./shares.ts";

/** Far more than a switch of context takes. */
const SLOW_STOP_NS = 500_000;
export const SHORTEST_SLICE_NS = 1_000_000;

/** Sets `arbitrationNs`, from when another context was put in the first port. */
export function inferArbitration(engines: readonly (readonly Stint[])[], events: readonly PortEvent[]): void {
  const writesOf = groupBy(firstPortWrites(events), ({ engine }) => engineLabel(engine));
  for (const stints of engines) {
    const writes = writesOf.get(engineLabel(stints[0].engine)) ?? [];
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

/** The same under GuC, which writes no port until a context has left. The sign is a turn twice the usual length. */
export function inferGucArbitration(engines: readonly (readonly Stint[])[]): void {
  const all = engines.flat().sort(byTime(({ fromNs }) => fromNs));
  const turnsNs = all.filter(({ exit }) => exit === "stopped").map(({ fromNs, toNs }) => toNs - fromNs);
  const sliceNs = Math.max(SHORTEST_SLICE_NS, turnsNs.sort((a, b) => a - b)[turnsNs.length >> 1] ?? 0);
  const leftNs = new Map<CapturedTimeline, number>();
  const readyNs = new Map<Stint, number>();
  for (const stint of all) {
    readyNs.set(stint, Math.max(stint.job.sentNs, leftNs.get(stint.job.timeline) ?? -Infinity));
    leftNs.set(stint.job.timeline, stint.toNs);
  }
  for (const stints of engines) {
    for (const [index, next] of stints.slice(1).entries()) {
      const { job, fromNs, toNs, exit } = stints[index];
      const overNs = toNs - Math.max(fromNs, readyNs.get(next)!) - sliceNs;
      if (overNs < sliceNs || levelOf(next.job.priority!) > levelOf(job.priority!)) continue;
      job.arbitrationNs = Math.max(job.arbitrationNs, exit === "completed" ? Infinity : overNs);
    }
  }
  extendToTimelines(all);
}

/** A batch that nothing tried to stop is taken to be like the others of its context, unless one of those did stop. */
function extendToTimelines(stints: readonly Stint[]): void {
  for (const own of groupBy(stints, ({ job }) => job.timeline).values()) {
    if (own.some(({ job, exit }) => exit === "stopped" && job.arbitrationNs === 0)) continue;
    const longestNs = own.reduce((ns, { job }) => Math.max(ns, job.arbitrationNs), 0);
    for (const { job } of own) job.arbitrationNs ||= longestNs;
  }
}
