import type { ClientExplanation, Incident } from "../observe/explain/types.ts";
import type { RunResult } from "../run/result.ts";
import { excerpt, formatCount } from "../support/text.ts";
import { PARTS } from "./latency-parts.ts";
import { formatTable, inMs } from "./table.ts";

const MOST_CLIENTS = 16;
const MOST_INCIDENTS = 10;

const more = (count: number, what: string): string[] =>
  count > 0 ? [`and ${formatCount(count)} more ${what}; --json has them all`] : [];

export function explanationLines({ explanation, clients }: RunResult): string[] {
  if (explanation === undefined) return [];
  const { incidents } = explanation;
  const active = explanation.clients.map((client, index) => ({ client, requests: clients[index].requests }))
    .filter(({ requests }) => requests > 0);
  const rows = active.slice(0, MOST_CLIENTS).map(({ client, requests }) => [
    excerpt(client.name),
    ...[client.latencyNs, ...PARTS.map((part) => client.partsNs[part])].map((ns) => inMs(ns / requests)),
    rivals(client),
  ]);
  const sections = [
    rows.length === 0 ? [] : [
      "Mean latency of a request, in ms:",
      ...formatTable([["client", "total", ...PARTS, "in the way"], ...rows], [0, PARTS.length + 2]),
      ...more(active.length - MOST_CLIENTS, "clients"),
    ],
    slowestLines(active.map(({ client }) => client)),
    ...incidents.slice(0, MOST_INCIDENTS).map(incidentLines),
    more(incidents.length - MOST_INCIDENTS, "resets and cancellations"),
  ];
  return sections.filter((lines) => lines.length > 0).flatMap((lines, index) => index === 0 ? lines : ["", ...lines]);
}

/** Each one's share of the time that the client's requests were queued or preempted. */
function rivals({ inTheWay, partsNs: { queued, preempted } }: ClientExplanation): string {
  const shares = inTheWay.slice(0, 3).map(({ client, ns }) =>
    `${excerpt(client)} ${Math.round(100 * ns / (queued + preempted))}%`
  );
  return shares.join(", ");
}

function slowestLines(clients: readonly ClientExplanation[]): string[] {
  if (clients.length === 0) return [];
  const length = ({ slowest }: ClientExplanation): number => slowest!.endNs - slowest!.startNs;
  const worst = clients.reduce((best, client) => length(client) > length(best) ? client : best);
  const { cycle, startNs, path, cut } = worst.slowest!;
  const rows = path.map(({ client, request, label, engine, submitNs, partsNs }) => [
    `${excerpt(client)} request ${request}${label === null ? "" : ` (${excerpt(label)})`}`,
    engine,
    ...[submitNs - startNs, ...PARTS.map((part) => partsNs[part])].map(inMs),
  ]);
  return [
    `The slowest iteration was number ${cycle} of ${excerpt(worst.name)}: ${inMs(length(worst))} ms from ${
      inMs(startNs)
    } ms. ` +
    `${cut ? "The end of its" : "Its"} critical path, in ms:`,
    ...formatTable([["request", "engine", "called at", ...PARTS], ...rows], [0, 1]),
  ];
}

function incidentLines({ text, steps }: Incident): string[] {
  return [text, ...steps.map((step) => `  ${(step.atNs / 1e9).toFixed(6).padStart(12)}  ${step.text}`)];
}
