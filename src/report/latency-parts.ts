import type { ClientExplanation, LatencyParts, PathStep } from "../observe/explain/types.ts";
import { excerpt, formatCount } from "../support/text.ts";

const MOST_NAMED = 3;

export const PART_NAMES: Readonly<Record<keyof LatencyParts, string>> = {
  execbuf: "in execbuf",
  dependency: "waiting on a dependency",
  queued: "queued",
  preempted: "preempted",
  switching: "switching",
  running: "running",
  signalling: "being signalled",
};

export const PARTS = Object.keys(PART_NAMES) as readonly (keyof LatencyParts)[];

/** Who was in a client's way, longest first. The few that matter have names, and the crowd is one entry. */
export function rivalsOf({ inTheWay, othersInTheWay }: ClientExplanation): { name: string; ns: number }[] {
  const totalNs = inTheWay.reduce((sum, { ns }) => sum + ns, othersInTheWay.ns);
  const count = inTheWay.length + othersInTheWay.clients;
  const named =
    (count <= MOST_NAMED ? inTheWay : inTheWay.slice(0, MOST_NAMED - 1).filter(({ ns }) => ns >= totalNs / 20))
      .map(({ client, ns }) => ({ name: excerpt(client), ns }));
  if (named.length === count) return named;
  const name = `${formatCount(count - named.length)} ${named.length === 0 ? "clients" : "others"}`;
  return [...named, { name, ns: named.reduce((rest, { ns }) => rest - ns, totalNs) }];
}

export function stepName({ client, request, label }: PathStep): string {
  return `${excerpt(client)} request ${request}${label === null ? "" : ` (${excerpt(label)})`}`;
}
