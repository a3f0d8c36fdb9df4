/**
 * Takes out of the recorded times what the simulated machine is going to add again: the delay before the driver hears
 * of a stop, every switch of context, and the start and end of each request. Time at a semaphore is not work either.
 */
import type { Settings } from "../../platform/settings.ts";
import type { CapturedRequest, Share, Stint } from "./capture.ts";
import type { CapturedEngine } from "./line.ts";

type EngineCosts = Settings["engines"][number];

/** The work of each request that had a stint. */
export function workOfStints(
  engines: readonly (readonly Stint[])[],
  stock: Settings,
  costsOf: (engine: CapturedEngine) => EngineCosts,
): Map<CapturedRequest, number> {
  const leaders = engines.flatMap((stints) => stints.flatMap(({ job }) => job.startsWith ?? []));
  const beganNs = new Map(leaders.map((leader) => [leader, -Infinity]));
  const workNs = new Map<CapturedRequest, number>();
  // A submit fence's wait ends with a start on another engine, which the first round finds.
  for (let rounds = leaders.length > 0 && stock.features.semaphores ? 2 : 1; rounds > 0; rounds--) {
    const knownNs = new Map(beganNs);
    workNs.clear();
    for (const own of engines) addWork({ workNs, beganNs }, knownNs, own, stock, costsOf(own[0].engine));
  }
  return workNs;
}

/** Adds the work of one engine's stints to each request's total, and notes when those of `beganNs` began it. */
function addWork(
  { workNs, beganNs }: Record<"workNs" | "beganNs", Map<CapturedRequest, number>>,
  knownNs: ReadonlyMap<CapturedRequest, number>,
  stints: readonly Stint[],
  { machine, backend }: Settings,
  costs: EngineCosts,
): void {
  const { contextSaveNs, contextRestoreNs } = costs;
  const reactionNs = backend === "guc" ? machine.gucReactionNs : machine.interruptNs + machine.taskletNs;
  const signalNs = machine.interruptNs + machine.signalNs;
  // A context that is saved while its breadcrumb's interrupt is on the way is reported by that interrupt.
  const outNs = reactionNs + (backend !== "guc" && contextSaveNs < machine.interruptNs ? 0 : contextSaveNs);
  const noticeNs = { out: backend === "ring" ? signalNs : outNs, signal: signalNs, wait: signalNs + machine.wakeupNs };
  // A ring saves a context only when the next one comes.
  const wakeNs = costs.idleWakeNs + (backend === "ring" ? contextSaveNs : 0);
  const completedNs = ({ endNs, endShownBy }: CapturedRequest): number => endNs - noticeNs[endShownBy];

  /** When the engine stopped work on the stint before, and when it had saved that context. */
  let [stoppedNs, savedNs] = [-Infinity, -Infinity];
  for (const [index, { job, arrivedNs, toNs, exit }] of stints.entries()) {
    const before: Stint | undefined = stints[index - 1];
    const seenNs = arrivedNs + costs.portWriteNs;
    let startNs = (seenNs <= savedNs ? savedNs : seenNs + wakeNs) + contextRestoreNs;
    if (
      before?.job.timeline === job.timeline && job.handedOverBy === null &&
      (before.exit === "extended" ? arrivedNs < before.toNs : before.exit !== "stopped" && seenNs <= stoppedNs)
    ) {
      startNs = stoppedNs + (before.exit === "extended" ? costs.liteRestoreNs : 0);
    }
    for (const signaller of job.semaphores) {
      // Its caches were invalidated before the wait.
      startNs = Math.max(startNs, completedNs(signaller) + costs.semaphoreNs - costs.invalidateNs);
    }
    if (job.startsWith !== null) startNs = Math.max(startNs, knownNs.get(job.startsWith)! + costs.semaphoreNs);

    const stays = stints[index + 1]?.job.timeline === job.timeline;
    const leavingNs = contextSaveNs + (stays || exit === "completed" ? 0 : costs.preemptNs);
    // One that seems to end before it began was heard of through an earlier interrupt. It did need this turn.
    const heardEarly = completedNs(job) < startNs + costs.breadcrumbNs && before?.job.timeline !== job.timeline;
    if (exit === "completed") stoppedNs = completedNs(job) + (heardEarly ? machine.interruptNs : 0);
    else if (exit === "overtaken") stoppedNs = toNs + costs.portWriteNs;
    else stoppedNs = toNs - reactionNs - (stays && exit === "extended" ? 0 : leavingNs);
    savedNs = stoppedNs + leavingNs;

    // A stop that is heard of early makes one stint of a context seem negative, and its next as much too long.
    const ranNs = stays && exit !== "completed" && job.semaphores.length === 0 && job.startsWith === null
      ? stoppedNs - startNs
      : Math.max(0, stoppedNs - startNs);
    if (beganNs.get(job) === -Infinity && (ranNs > 0 || exit === "completed")) beganNs.set(job, startNs);
    workNs.set(job, (workNs.get(job) ?? -requestNs(costs)) + ranNs);
  }
}

/** A whole turn ends in a preemption, and a request that has its context loaded for it also pays for that. */
export function workOfShare(share: Share, { machine }: Settings, costs: EngineCosts): number {
  const hadNs = share.aloneNs + share.inTurnsNs;
  const loadNs = costs.portWriteNs + costs.idleWakeNs + costs.contextRestoreNs;
  const switchNs = costs.preemptNs + costs.contextSaveNs + machine.gucReactionNs + loadNs;
  const sliceNs = costs.timesliceMs * 1e6;
  const turns = share.followsOn || share.spanNs > sliceNs ? share.inTurnsNs / (sliceNs + switchNs - loadNs) : 0;
  const delayNs = machine.gucSendNs + machine.interruptNs + machine.signalNs;
  const startNs = share.followsOn ? 0 : loadNs + delayNs * hadNs / share.spanNs;
  return Math.round(hadNs - turns * switchNs - startNs - requestNs(costs));
}

const requestNs = (costs: EngineCosts): number => costs.invalidateNs + costs.batchStartNs + costs.breadcrumbNs;
