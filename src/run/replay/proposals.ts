/** What might take a rehearsal past its departure from the capture. */
import type { RandomStream } from "../../kernel/mod.ts";
import { byTime, type CapturedRequest, perTimeline, signalNs } from "../../workload/replay/capture.ts";
import type { Corrections } from "../../workload/replay/corrections.ts";
import { engineLabel } from "../../workload/replay/line.ts";
import type { Rehearsal } from "./rehearsal.ts";

/**
 * A batch that ends as it is being preempted hides a switch or two of context in its duration. The steps are short
 * enough to land within that moment.
 */
const STEPS_NS = [3_000, 12_000, 25_000, 45_000, 65_000, 85_000];
const SHAKES_NS = [2_000, 8_000, 30_000];
/** No duration or call is moved by more in all. */
const MOST_CHANGE_NS = 200_000;
/** Less than the half microsecond by which text rounds a time. */
const CALL_SHIFT_NS = 400;
/** More than rounding explains. */
const NOTICEABLE_NS = 4_000;
/** How many signals back a cause is sought, and how many guesses of one kind are made. */
const RECENT = 8;

type Signal = readonly [request: CapturedRequest, lateNs: number];

/** Endless, with the likeliest first. */
export function* proposals(
  requests: readonly CapturedRequest[],
  { corrections, departure, lateNs }: Rehearsal,
  random: RandomStream,
): Generator<Corrections, never> {
  const { atNs, suspect, early } = departure!;
  const { longerNs, laterNs, siblingShifts, freed } = corrections;
  const signals = [...lateNs];
  for (const [request, ns] of slips(signals.slice(-8 * RECENT)).slice(-RECENT).reverse()) {
    yield { ...corrections, longerNs: added(longerNs, [request], () => -ns) };
  }
  for (const ns of STEPS_NS) yield { ...corrections, longerNs: added(longerNs, [suspect], () => early ? ns : -ns) };

  const sinceNs = signals.length < RECENT ? -Infinity : signalNs(signals.at(-RECENT)![0]);
  const open = requests.filter((each) => each.queueNs <= atNs && signalNs(each) >= sinceNs);
  for (const ns of [CALL_SHIFT_NS, -CALL_SHIFT_NS]) yield { ...corrections, laterNs: added(laterNs, open, () => ns) };
  for (const { timeline } of newlyBalanced(requests, open, atNs).slice(0, RECENT)) {
    yield { ...corrections, siblingShifts: added(siblingShifts, [timeline], () => 1) };
  }
  const following = open.filter((each) => each.behind.length > 0 && !freed.has(each));
  for (const own of perTimeline(following.sort(byTime((each) => Math.abs(signalNs(each) - atNs)))).slice(0, RECENT)) {
    yield { ...corrections, freed: new Set([...freed, ...own]) };
  }

  const sent = open.filter(({ sentNs }) => sentNs <= atNs);
  for (;;) for (const ns of SHAKES_NS) yield shaken(corrections, sent, ns, random);
}

/** Another way on, for the requests that had not been signalled by then. */
export function shakenFrom(
  corrections: Corrections,
  requests: readonly CapturedRequest[],
  atNs: number,
  random: RandomStream,
): Corrections {
  return shaken(corrections, requests.filter((each) => signalNs(each) >= atNs), SHAKES_NS[1], random);
}

/** The signals at which an engine fell out of step, and how late they were. Those after only inherit the error. */
function slips(signals: readonly Signal[]): Signal[] {
  const lastNs = new Map<string, number>();
  return signals.filter(([{ engine }, ns]) => {
    const beforeNs = lastNs.get(engineLabel(engine)) ?? 0;
    lastNs.set(engineLabel(engine), ns);
    return Math.min(Math.abs(ns), Math.abs(ns - beforeNs)) > NOTICEABLE_NS && Math.abs(ns) < MOST_CHANGE_NS;
  });
}

/** The first requests of balanced contexts, with the last to be submitted first. */
function newlyBalanced(
  requests: readonly CapturedRequest[],
  open: readonly CapturedRequest[],
  atNs: number,
): CapturedRequest[] {
  const firsts = new Set(perTimeline(requests).map(([first]) => first));
  return open.filter((each) => firsts.has(each) && each.timeline.engine.instance === null && each.submitNs <= atNs)
    .sort(byTime(({ submitNs }) => -submitNs));
}

function shaken(
  corrections: Corrections,
  requests: readonly CapturedRequest[],
  mostNs: number,
  random: RandomStream,
): Corrections {
  return { ...corrections, longerNs: added(corrections.longerNs, requests, () => random.between(-mostNs, mostNs)) };
}

function added<Key>(to: ReadonlyMap<Key, number>, keys: readonly Key[], amount: () => number): Map<Key, number> {
  const sums = new Map(to);
  for (const key of keys) {
    sums.set(key, Math.max(-MOST_CHANGE_NS, Math.min(MOST_CHANGE_NS, (sums.get(key) ?? 0) + amount())));
  }
  return sums;
}
