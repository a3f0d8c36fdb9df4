import { formatCount, formatDuration } from "../../support/text.ts";
import type { EngineUse, TimeBins } from "./engine-use.ts";
import { type Markup, markup, percent, table } from "./markup.ts";
import type { Outcome } from "./outcome.ts";

/** A row for each engine that did anything, with its use over the whole run. */
export function engineSection({ engines, elapsedNs }: Outcome, use: EngineUse): Markup {
  const rows = engines.flatMap((engine, index) => {
    if (engine.busyNs + engine.payloadNs === 0) return [];
    const chart =
      markup`<svg class="use" role="img" aria-label="Use over time" preserveAspectRatio="none" viewBox="0 0 ${
        elapsedNs / use.busy[index].widthNs
      } 100">${area("busy", use.busy[index], elapsedNs)}${area("batches", use.batches[index], elapsedNs)}</svg>`;
    return [[
      engine.name,
      ...[engine.busyNs, engine.payloadNs, engine.semaphoreNs].map((ns) => percent(ns, elapsedNs)),
      ...[engine.contextSwitches, engine.preemptions].map(formatCount),
      chart,
    ]];
  });
  const idle = engines.filter(({ busyNs, payloadNs }) => busyNs + payloadNs === 0).map(({ name }) => name);
  const head = ["Engine", "Busy", "Batches", "Semaphores", "Switches", "Preemptions"];
  return markup`${table([...head, `0 to 100%, from 0 to ${formatDuration(elapsedNs)}`], rows)}
<p class="legend"><span><i class="key batches"></i>running batches</span>
<span><i class="key busy"></i>otherwise busy</span>${idle.length > 0 ? `Idle throughout: ${idle.join(", ")}` : ""}</p>`;
}

function area(kind: string, bins: TimeBins, endNs: number): Markup {
  const steps = bins.shares(endNs).map((share) => `V${Math.round(100 - 100 * share)}h1`).join("");
  return markup`<path class="${kind}" d="M0 100${steps}V100z"/>`;
}
