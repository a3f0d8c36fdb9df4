/**
 * Works out what each engine ran, and when. No event marks a start, but every stop shows: a completion, or an `out` of
 * unfinished work. So each moment belongs to whichever of those that were on the engine is the next to stop.
 */
import { groupBy } from "../../support/group.ts";
import { byTime, type Job, type PortEvent, type Stint } from "./capture.ts";
import { engineLabel } from "./line.ts";

/** Both ports are emptied in one go, and only the first was running. */
const SAME_SWITCH_NS = 5_000;

/** No context can be loaded, run and be heard of in less. */
const SHORTEST_STINT_NS = 15_000;

/** A running context takes the same tail twice without being saved (WaIdleLiteRestore). */
const LITE_WRITES = 2;

/** The stints of each engine, in order. Each list of `jobs` is one timeline's, in order of completion. */
export function stintsOf<Each extends Job>(jobs: readonly Each[][], portEvents: readonly PortEvent[]): Stint<Each>[][] {
  const eventsOf = groupBy(withoutSecondPorts(portEvents), ({ request }) => request.timeline);
  const stays = jobs.flatMap((own) => staysOf(own, eventsOf.get(own[0]?.timeline) ?? []));
  return [...groupBy(stays, ({ engine }) => engineLabel(engine)).values()].map(sweep);
}

function withoutSecondPorts(events: readonly PortEvent[]): PortEvent[] {
  const leftNs = new Map<string, number>();
  return events.toSorted(byTime(({ atNs }) => atNs)).map((event) => {
    if (event.kind !== "stopped" && event.kind !== "out") return event;
    const label = engineLabel(event.engine);
    if (event.atNs - (leftNs.get(label) ?? -Infinity) <= SAME_SWITCH_NS) return { ...event, kind: "out" };
    leftNs.set(label, event.atNs);
    return event;
  });
}

/** A stint for each stop of one timeline, from the earliest time at which it can have begun. */
function staysOf<Each extends Job>(jobs: readonly Each[], events: readonly PortEvent[]): Stint<Each>[] {
  const stays: Stint<Each>[] = [];
  let [next, inPorts, enteredNs, previousNs] = [0, 0, -Infinity, -Infinity];
  let writes = 0;
  let newest: PortEvent["request"] | undefined;
  for (const job of jobs) {
    const stop = (toNs: number, engine: Job["engine"], exit: Stint["exit"]): void => {
      const arrivedNs = Math.max(job.sentNs, enteredNs);
      const fromNs = Math.min(toNs, Math.max(arrivedNs, previousNs));
      stays.push({ job, engine, arrivedNs, fromNs, toNs, exit });
      previousNs = toNs;
    };
    for (; events[next]?.atNs < job.endNs; next++) {
      const { kind, atNs, engine, request } = events[next];
      if (kind === "stopped" && atNs > job.sentNs) {
        stop(atNs, engine, newest === request && writes > LITE_WRITES ? "stopped" : "extended");
      }
      if (kind === "out" || kind === "stopped") inPorts = Math.max(0, inPorts - 1);
      else {
        if (inPorts++ === 0) enteredNs = atNs;
        writes = newest === request ? writes + 1 : 1;
        newest = request;
      }
    }
    // One that completes as it is being taken back is signalled only when its context is next chosen.
    const signalledLate = stays.at(-1)?.job === job && (inPorts === 0 || job.endNs - enteredNs < SHORTEST_STINT_NS);
    if (!signalledLate) stop(job.endNs, job.engine, "completed");
  }
  return stays;
}

function sweep<Each extends Job>(stays: Stint<Each>[]): Stint<Each>[] {
  stays.sort(byTime(({ fromNs }) => fromNs));
  const stints: Stint<Each>[] = [];
  /** With the next to stop last. */
  const present: Stint<Each>[] = [];
  let next = 0;
  for (let now = stays[0].fromNs; next < stays.length || present.length > 0;) {
    if (present.length === 0) now = stays[next].fromNs;
    const running = present.at(-1);
    const coming = stays.at(next);
    if (running !== undefined && (coming === undefined || running.toNs <= coming.fromNs)) {
      stints.push({ ...present.pop()!, fromNs: now });
      now = running.toNs;
      continue;
    }
    const stay = stays[next++];
    if (running !== undefined && stopsBefore(stay, running) && stay.fromNs > now) {
      stints.push({ ...running, fromNs: now, toNs: stay.fromNs, exit: "overtaken" });
      now = stay.fromNs;
    }
    present.splice(present.findLastIndex((other) => stopsBefore(stay, other)) + 1, 0, stay);
  }
  return stints;
}

/** Of two that leave together, an unfinished one counts only if it was in the first port. */
function stopsBefore(a: Stint<Job>, b: Stint<Job>): boolean {
  if (a.toNs !== b.toNs) return a.toNs < b.toNs;
  return b.exit === "completed" && (a.exit !== "completed" || a.job.endLine < b.job.endLine);
}
