import type { ExploreFailure, ExploreResult, ShrunkFailure } from "../study/explore/types.ts";
import { formatCount, printable } from "../support/text.ts";

const SEEDS_LISTED = 10;
const LINE_WIDTH = 120;

const counted = (count: number, noun: string): string => `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;

/** `commands` has, for each seed whose script was saved, the command that replays it. */
export function formatExploration(result: ExploreResult, commands: ReadonlyMap<number, string>): string {
  const { runs, firstSeed, bug, requests, coverage, undecided, failures } = result;
  const reached = Object.entries(coverage).filter(([, count]) => count > 0);
  const lines = [
    `${counted(runs, "case")} from seed ${firstSeed}${bug === null ? "" : ` with ${bug}`}, ` +
    `${counted(requests, "request")}: ${failures.length === 0 ? "no failures" : counted(failures.length, "failure")}.`,
    ...listed("Cases that reached:", reached.map(([name, count]) => `${name} ${formatCount(count)}`)),
    ...listed("Not reached:", Object.keys(coverage).filter((name) => coverage[name] === 0)),
    ...undecided.length === 0 ? [] : [`Given up after too many events, with no verdict: ${seedList(undecided)}.`],
    ...failures.flatMap((failure) => failure.shrunk ? describe(result, failure, failure.shrunk, commands) : []),
  ];
  return lines.map(printable).join("\n");
}

function describe(
  { failures, bug }: ExploreResult,
  { seed, invariant }: ExploreFailure,
  { calls, message }: ShrunkFailure,
  commands: ReadonlyMap<number, string>,
): string[] {
  const again = `i915sim explore --seeds 1 -I ${seed}${bug === null ? "" : ` --bug ${bug}`}`;
  return [
    "",
    `${invariant}: ${seedList(failures.filter((each) => each.invariant === invariant).map((each) => each.seed))}`,
    `Seed ${seed} shrinks to ${counted(calls, "call")}:`,
    ...message.split("\n").map((line) => `  ${line}`),
    "Replay it with:",
    `  ${commands.get(seed) ?? again}`,
  ];
}

function seedList(seeds: readonly number[]): string {
  const more = seeds.length > SEEDS_LISTED ? ` and ${formatCount(seeds.length - SEEDS_LISTED)} more` : "";
  return `seed${seeds.length > 1 ? "s" : ""} ${seeds.slice(0, SEEDS_LISTED).join(", ")}${more}`;
}

/** Breaks lines only between items. */
function listed(heading: string, items: readonly string[]): string[] {
  const lines = items.length === 0 ? [] : [heading];
  items.forEach((item, index) => {
    const text = ` ${item}${index === items.length - 1 ? "." : ","}`;
    if (lines.at(-1)!.length + text.length > LINE_WIDTH) lines.push(" ");
    lines[lines.length - 1] += text;
  });
  return lines;
}
