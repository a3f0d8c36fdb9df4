import type { ClientExplanation, Incident, SlowestIteration } from "../../observe/explain/types.ts";
import { formatDuration } from "../../support/text.ts";
import { featuredClients } from "../featured-clients.ts";
import { PART_NAMES, PARTS, rivalsOf, stepName } from "../latency-parts.ts";
import { formatInstant } from "./browser/instant.ts";
import { clientName } from "./clients.ts";
import type { TimelineData } from "./data.ts";
import { counted, leftOut, type Markup, markup, percent, preformatted, table } from "./markup.ts";
import type { Outcome } from "./outcome.ts";
import { partsBar } from "./parts.ts";

const MOST_INCIDENTS = 8;
const MOST_WARNINGS = 8;
const MOST_CLIENTS = 6;
const LEAST_CLIENTS = 2;

type Window = Pick<TimelineData, "fromNs" | "toNs">;

/** What a reader should know first: resets, then clients from the worst off, then the busiest engine. */
export function findings(result: Outcome, window: Window): Markup {
  const { clients, explanation: { incidents }, warnings, failure } = result;
  const troubled = (index: number): number =>
    Number(clients[index].errors + clients[index].missed > 0 || clients[index].stoppedBy !== undefined);
  const troubledCount = clients.filter((_, index) => troubled(index)).length;
  const chosen = featuredClients(result.clients)
    .sort((a, b) => troubled(b) - troubled(a) || clients[b].latencyNs.max - clients[a].latencyNs.max)
    .slice(0, Math.min(MOST_CLIENTS, Math.max(LEAST_CLIENTS, troubledCount)));
  const calm = failure === undefined && incidents.length + troubledCount === 0;
  const items = [
    failure === undefined ? [] : [item("bad", "Stopped", markup`The run could not finish.${preformatted(failure)}`)],
    calm ? [item("good", "OK", markup`No resets, failed requests or missed periods.`)] : [],
    incidents.slice(0, MOST_INCIDENTS).map((incident) => incidentItem(incident, window)),
    chosen.map((index) => clientItem(result, index, window)),
    busiestEngine(result),
    warnings.slice(0, MOST_WARNINGS).map((text) => item("warn", "Warning", markup`${text}`)),
  ];
  return markup`<ul class="findings">${items}</ul>${[
    leftOut(incidents.length, MOST_INCIDENTS, "incident"),
    leftOut(troubledCount, MOST_CLIENTS, "late or failed client"),
    leftOut(warnings.length, MOST_WARNINGS, "warning"),
  ]}`;
}

function item(tone: "bad" | "warn" | "good" | "plain", tag: string, body: Markup): Markup {
  return markup`<li class="${tone}"><b class="tag">${tag}</b><div>${body}</div></li>\n`;
}

/** `request` is a client's index and an id, to be selected. */
function showButton(window: Window, fromNs: number, toNs: number, request = ""): Markup {
  if (toNs < window.fromNs || fromNs > window.toNs) return markup`<span class="muted">(outside the window)</span>`;
  return markup`<button data-from="${fromNs}" data-to="${toNs}" data-request="${request}">Show</button>`;
}

function incidentItem({ atNs, kind, text, steps, setting }: Incident, window: Window): Markup {
  const lines = steps.map((step) => markup`<li><code>${formatInstant(step.atNs)}</code> ${step.text}</li>`);
  const governed = setting === null ? "" : markup`, governed by <code>${setting}</code>`;
  return item(
    "bad",
    kind === "reset" ? "Reset" : "Cancelled",
    markup`${text} ${showButton(window, steps[0]?.atNs ?? atNs, atNs)}
<details><summary>${counted(steps.length, "step")}${governed}</summary><ol>${lines}</ol></details>`,
  );
}

function clientItem(result: Outcome, index: number, window: Window): Markup {
  const { errors, missed, stoppedBy, requests, latencyNs } = result.clients[index];
  const explained = result.explanation.clients[index];
  const sentences = [
    errors > 0 && `had ${counted(errors, "request")} fail.`,
    missed > 0 && `missed ${counted(missed, "period")}.`,
    stoppedBy !== undefined && `was stopped: ${stoppedBy}.`,
    requests === 0
      ? result.failure === undefined ? "submitted nothing." : "completed nothing."
      : `had a mean latency of ${formatDuration(latencyNs.mean)}, and ${formatDuration(latencyNs.max)} at worst.`,
  ].filter((each) => each !== false).join(" It ");
  const path = explained.slowest ? criticalPath(result, explained.slowest, window) : "";
  const body = markup`${clientName(result, index)} ${sentences} ${cause(explained)}${path}`;
  if (errors > 0 || stoppedBy !== undefined) return item("bad", "Failed", body);
  return missed > 0 ? item("warn", "Late", body) : item("plain", "Client", body);
}

function cause(explained: ClientExplanation): string {
  const { latencyNs, partsNs } = explained;
  if (latencyNs === 0) return "";
  const part = PARTS.reduce((largest, each) => partsNs[each] > partsNs[largest] ? each : largest);
  const largest = `${percent(partsNs[part], latencyNs)} of its latency was spent ${PART_NAMES[part]}`;
  const [first] = rivalsOf(explained).sort((a, b) => b.ns - a.ns);
  if (first === undefined || first.ns < latencyNs / 100) return `${largest}.`;
  return `${largest}; ${percent(first.ns, latencyNs)} was spent behind ${first.name}.`;
}

function criticalPath({ clients }: Outcome, slowest: SlowestIteration, window: Window): Markup {
  const { cycle, startNs, endNs, path, cut } = slowest;
  const steps = path.map((step) => {
    const { client, request, engine, submitNs, signalNs, partsNs } = step;
    return [
      markup`<span class="wraps">${stepName(step)}</span>`,
      engine,
      formatInstant(submitNs),
      formatDuration(signalNs - submitNs),
      partsBar(partsNs),
      showButton(window, submitNs, signalNs, `${clients.findIndex(({ name }) => name === client)}/${request}`),
    ];
  });
  return markup`<details><summary>Slowest iteration: number ${cycle}, ${formatDuration(endNs - startNs)} ${
    showButton(window, startNs, endNs)
  }</summary>${cut ? markup`<p class="muted">Earlier steps are left out.</p>` : ""}${
    table(["Critical path", "Engine", "Submitted", "Latency", "Split", ""], steps)
  }</details>`;
}

function busiestEngine({ engines, elapsedNs }: Outcome): Markup {
  const { name, busyNs, preemptions } = engines.reduce((most, each) => each.busyNs > most.busyNs ? each : most);
  if (busyNs === 0) return markup``;
  const text = `${name} was the busiest, at ${percent(busyNs, elapsedNs)}, with ${counted(preemptions, "preemption")}.`;
  return item("plain", "Engine", markup`${text}`);
}
