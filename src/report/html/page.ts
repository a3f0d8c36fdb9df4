import type { LogLine } from "../../observe/recovery-log.ts";
import { excerpt, formatCount, formatDuration } from "../../support/text.ts";
import type { TimelineData } from "./data.ts";
import { findings } from "./findings.ts";
import { counted, embeddedJson, leftOut, Markup, markup } from "./markup.ts";
import type { Outcome } from "./outcome.ts";
import { reproduction } from "./reproduction.ts";
import { pageScript } from "./script.ts";
import { STYLES } from "./styles.ts";

const MOST_LOG_LINES = 1000;

export interface PageContent {
  readonly result: Outcome;
  /** Null if the library was called. */
  readonly command: readonly string[] | null;
  readonly timeline: TimelineData;
  /** Whether the timeline is only a window of the run. */
  readonly partial: boolean;
  readonly latency: Markup;
  readonly engines: Markup;
}

export function pageText({ result, command, timeline, partial, latency, engines }: PageContent): string {
  const { input, clients, elapsedNs, requests, dmesg, notes } = result;
  const names = clients.slice(0, 3).map(({ name }) => excerpt(name)).join(", ");
  const title = clients.length > 3 ? `${names} and ${formatCount(clients.length - 3)} more` : names;
  const facts = [
    input.platform,
    `kernel ${input.kernel}`,
    input.backend,
    ...input.ideal ? ["ideal costs"] : [],
    `seed ${input.seed}`,
    `${counted(requests, "request")} in ${formatDuration(elapsedNs)}`,
    ...Object.entries(input.settings).map(([name, value]) => `${name}=${value}`),
  ];
  const noteLines = notes.map(({ atNs, client, text }) => ({
    atNs,
    text: `${excerpt(clients[client].name)}: ${text}`,
  }));
  return markup`<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>i915sim: ${title}</title>
<style>${new Markup(STYLES)}</style></head><body>
<header><h1>i915sim: ${title}</h1><button id="theme">Light / dark</button></header>
<p class="muted">${facts.join(" · ")}</p>
<h2>Findings</h2>${findings(result, timeline)}
<h2>Timeline</h2>${partial ? windowNotice(result, timeline) : ""}
${
    timeline.semaphores === null
      ? markup`<p class="muted">Semaphore waits are not drawn, as there were too many.</p>`
      : ""
  }
<p class="tools"><button id="zoom-in">Zoom in</button><button id="zoom-out">Zoom out</button>
<button id="zoom-all">All</button><span id="range"></span>
<span class="muted">Drag to pan; Ctrl and wheel to zoom; click a request. Pale: in flight, or on a semaphore. ▼ reset.</span></p>
<noscript><p class="notice">The timeline needs JavaScript.</p></noscript>
<canvas id="timeline" tabindex="0" aria-label="Timeline. Arrow keys pan, plus and minus zoom, N and P select."></canvas>
<div id="tooltip" hidden></div><div id="details" aria-live="polite" hidden></div>
<h2>Latency, from execbuf to the fence</h2>${latency}
<h2>Engine use</h2>${engines}
<h2>Kernel log</h2>${dmesg.length > 0 ? log(dmesg) : markup`<p class="muted">The kernel logged nothing.</p>`}
${notes.length > 0 ? markup`<h2>Clients' notes</h2>${log(noteLines)}` : ""}
<h2>Reproduce</h2>${reproduction(result, command)}
<script type="application/json" id="data">${embeddedJson(timeline)}</script>
<script>${new Markup(pageScript())}</script>
</body></html>
`.text;
}

function windowNotice(result: Outcome, { fromNs, toNs, requests }: TimelineData): Markup {
  return markup`<p class="notice" id="window">The timeline shows only a window of this run: ${
    formatDuration(fromNs)
  } to ${formatDuration(toNs)}, with ${formatCount(requests.length)} of ${counted(result.requests, "request")}.
Everything else covers the whole run, and so does <code>--trace</code>.</p>`;
}

function log(lines: readonly LogLine[]): Markup {
  const shown = lines.slice(0, MOST_LOG_LINES)
    .map(({ atNs, text }) => markup`[${(atNs / 1e9).toFixed(6).padStart(12)}] ${text}\n`);
  return markup`<pre>${shown}</pre>${leftOut(lines.length, MOST_LOG_LINES, "line")}`;
}
