import type { LatencyParts } from "../../observe/explain/types.ts";
import { formatDuration } from "../../support/text.ts";
import { PART_NAMES, PARTS } from "../latency-parts.ts";
import { type Markup, markup, percent } from "./markup.ts";

export function partsLegend(): Markup {
  const keys = PARTS.map((part) => markup`<span><i class="key ${part}"></i>${PART_NAMES[part]}</span>`);
  return markup`<p class="legend">${keys}</p>`;
}

/** A bar split by where the time went, with the large parts also in words, so that colour is never the only clue. */
export function partsBar(partsNs: LatencyParts, requests = 1): Markup {
  const totalNs = PARTS.reduce((sum, part) => sum + partsNs[part], 0);
  const words = (part: keyof LatencyParts): string => `${PART_NAMES[part]} ${percent(partsNs[part], totalNs)}`;
  // Thinner pieces would show only as gaps.
  const present = PARTS.filter((part) => partsNs[part] > totalNs / 1000);
  const pieces = present.map((part) => {
    const title = `${words(part)}: ${formatDuration(partsNs[part] / requests)} a request`;
    return markup`<i class="${part}" style="flex:${(1000 * partsNs[part] / totalNs).toFixed(2)}" title="${title}"></i>`;
  });
  const large = present.filter((part) => partsNs[part] >= totalNs / 50).map(words).join(", ");
  return markup`<div class="split">${pieces}</div><small>${large}</small>`;
}
