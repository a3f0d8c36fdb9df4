import { formatCount, formatDuration } from "../../support/text.ts";
import { featuredClients } from "../featured-clients.ts";
import { rivalsOf } from "../latency-parts.ts";
import { clientName } from "./clients.ts";
import { BINS_PER_DECADE, type LatencyBins } from "./latency-bins.ts";
import { counted, leftOut, type Markup, markup, table } from "./markup.ts";
import type { Outcome } from "./outcome.ts";
import { partsBar, partsLegend } from "./parts.ts";

const [WIDTH, HEIGHT, MARGIN] = [270, 34, 20];

/** A row for each client: its figures, its distribution and its split. */
export function latencySection(result: Outcome, { counts }: LatencyBins): Markup {
  const featured = featuredClients(result.clients);
  // One axis for all, so that rows can be compared.
  const decades = featured.flatMap((index) => [...counts[index].keys()]).map((bin) =>
    Math.floor(bin / BINS_PER_DECADE)
  );
  const [first, last] = [Math.min(...decades), Math.max(...decades) + 1];
  const rows = featured.map((index) => {
    const { requests, latencyNs: { p50, p99, max } } = result.clients[index];
    const explained = result.explanation.clients[index];
    const rivals = requests === 0
      ? []
      : rivalsOf(explained).map(({ name, ns }) => `${formatDuration(ns / requests)} behind ${name}`);
    return [
      clientName(result, index),
      formatCount(requests),
      ...[p50, p99, max].map(formatDuration),
      requests === 0 ? "" : histogram(counts[index], index, first, last),
      [partsBar(explained.partsNs, requests), markup`<small>${rivals.join(", ")}</small>`],
    ];
  });
  const head = ["Client", "Requests", "p50", "p99", "Max", "Distribution", "Split, and the mean wait behind others"];
  return markup`${table(head, rows)}${partsLegend()}${leftOut(result.clients.length, featured.length, "client")}`;
}

function histogram(counts: ReadonlyMap<number, number>, client: number, first: number, last: number): Markup {
  const decadeWidth = (WIDTH - 2 * MARGIN) / (last - first);
  const x = (decade: number): string => (MARGIN + (decade - first) * decadeWidth).toFixed(1);
  const most = Math.max(...counts.values());
  const bars = [...counts].map(([bin, count]) => {
    // A single outlier must stay visible beside a tall peak.
    const height = Math.max(2, Math.round(HEIGHT * count / most));
    const [from, to] = [bin, bin + 1].map((edge) => formatDuration(10 ** (edge / BINS_PER_DECADE)));
    return markup`<rect x="${x(bin / BINS_PER_DECADE)}" y="${HEIGHT - height}" height="${height}" width="${
      (decadeWidth / BINS_PER_DECADE).toFixed(1)
    }"><title>${counted(count, "request")} from ${from} to ${to}</title></rect>`;
  });
  const ticks = Array.from({ length: last - first + 1 }, (_, step) => first + step)
    .filter((_, step) => step % Math.ceil(40 / decadeWidth) === 0).map((decade) => {
      const unit = Math.min(3, Math.floor(decade / 3));
      const text = `${10 ** (decade - 3 * unit)} ${["ns", "us", "ms", "s"][unit]}`;
      return markup`<path d="M${x(decade)} 0v${HEIGHT + 3}"/><text x="${x(decade)}" y="${HEIGHT + 14}">${text}</text>`;
    });
  return markup`<svg class="histogram" role="img" aria-label="Latencies" width="${WIDTH}" height="${HEIGHT + 16}">
<path d="M${MARGIN} ${HEIGHT}H${WIDTH - MARGIN}"/>${ticks}<g fill="var(--c${client % 7})">${bars}</g></svg>`;
}
