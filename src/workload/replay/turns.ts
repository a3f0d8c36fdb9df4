/** A request that takes turns on an engine shows, by how each turn ends, whether it had anything to do. */
import { type CapturedRequest, firstIndex, type Stint } from "./capture.ts";

/** Half the shortest timeslice that the driver can have. */
const HALF_SLICE_NS = 500_000;

export interface Turns {
  /** When it first had the engine. */
  startNs: number;

  /** When it last gave way to an equal with no timeslice used, as a context does that misses on a semaphore. */
  yieldedNs: number;
  /** When it first kept the engine for a timeslice while another wanted it. */
  workingNs: number;
}

export function turnsOf(engines: readonly (readonly Stint[])[]): Map<CapturedRequest, Turns> {
  const all = new Map<CapturedRequest, Turns>();
  for (const stints of engines) {
    const wantedNs = earliestRivals(stints);
    let sinceNs = -Infinity;
    for (const [index, { job, fromNs, toNs, exit }] of stints.entries()) {
      const turns = all.get(job) ?? { startNs: Infinity, yieldedNs: -Infinity, workingNs: Infinity };
      all.set(job, turns);
      turns.startNs = Math.min(turns.startNs, fromNs);
      const [before, next] = [stints[index - 1], stints[index + 1]];
      if (before?.job.timeline !== job.timeline || before.toNs < fromNs) sinceNs = fromNs;
      const contestedNs = Math.max(sinceNs, wantedNs[index]);
      const outranked = next !== undefined && next.job.priority! > job.priority!;
      // Where all that waits depends on it, it is taken back and sent again with no change in the ports.
      const resentNs = firstAfter(job.resentNs ?? [], Math.max(fromNs, contestedNs));
      const inTurn = resentNs < toNs || (resentNs === toNs && next?.job === job);
      if (inTurn && resentNs < contestedNs + HALF_SLICE_NS && !outranked) {
        turns.yieldedNs = Math.max(turns.yieldedNs, resentNs);
      }
      if (next === undefined || next.job.timeline === job.timeline || next.fromNs > toNs) continue;
      if (exit === "overtaken" || exit === "completed" || outranked) continue;

      if (toNs - contestedNs < HALF_SLICE_NS) turns.yieldedNs = Math.max(turns.yieldedNs, toNs);
      else if (toNs - Math.max(fromNs, next.job.submitNs) > HALF_SLICE_NS) {
        turns.workingNs = Math.min(turns.workingNs, toNs);
      }
    }
  }
  return all;
}

function firstAfter(timesNs: readonly number[], atNs: number): number {
  return timesNs[firstIndex(timesNs, (ns) => ns > atNs)] ?? Infinity;
}

/** For each stint, since when a request of another context that ran there later had been ready. */
function earliestRivals(stints: readonly Stint[]): number[] {
  const rivalsNs = new Array<number>(stints.length);
  let earliest: CapturedRequest | undefined;
  /** The earliest that is not on the timeline of `earliest`. */
  let otherNs = Infinity;
  for (let index = stints.length - 1; index >= 0; index--) {
    const { job } = stints[index];
    const earliestNs = earliest?.submitNs ?? Infinity;
    const same = earliest?.timeline === job.timeline;
    rivalsNs[index] = same ? otherNs : earliestNs;
    if (!same) otherNs = Math.min(otherNs, Math.max(earliestNs, job.submitNs));
    if (job.submitNs < earliestNs) earliest = job;
  }
  return rivalsNs;
}
