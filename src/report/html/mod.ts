import type { Simulation } from "../../kernel/mod.ts";
import { connect, type Observer } from "../../observe/tracepoints.ts";
import type { Plan } from "../../run/plan.ts";
import type { RunResult } from "../../run/result.ts";
import { excerpt } from "../../support/text.ts";
import { featuredClients } from "./clients.ts";
import type { TimelineData } from "./data.ts";
import { engineSection } from "./engine-section.ts";
import { EngineUse } from "./engine-use.ts";
import { LatencyBins } from "./latency-bins.ts";
import { latencySection } from "./latency-section.ts";
import { pageText } from "./page.ts";
import { TimelineLog } from "./timeline-log.ts";

/** Watches a run in bounded memory, and makes one offline page of it. */
export class HtmlReport {
  readonly observer: Observer;
  readonly #engines: readonly string[];
  readonly #timeline: TimelineLog;
  readonly #use: EngineUse;
  readonly #latencies: LatencyBins;

  constructor(sim: Simulation, plan: Plan) {
    this.#engines = plan.settings.platform.engines.map(({ name }) => name);
    this.#timeline = new TimelineLog(sim, this.#engines);
    this.#use = new EngineUse(sim, this.#engines.length);
    this.#latencies = new LatencyBins(plan.roles.length);
    this.observer = {
      ...connect([this.#timeline, this.#use, this.#latencies]),
      runFinished: () => this.#use.runFinished(),
    };
  }

  /** `command` is the argument list that reproduces the run. */
  page(result: RunResult, command: readonly string[]): string {
    return pageText({
      result,
      command,
      timeline: this.#timelineData(result),
      partial: this.#timeline.partial,
      latency: latencySection(result, this.#latencies),
      engines: engineSection(result, this.#use),
    });
  }

  #timelineData(result: RunResult): TimelineData {
    const { fromNs, requests, spans } = this.#timeline;
    const toNs = Math.min(this.#timeline.toNs, result.elapsedNs);
    return {
      fromNs,
      toNs,
      engines: this.#engines,
      clients: result.clients.map(({ name }) => excerpt(name)),
      lanes: featuredClients(result),
      requests,
      spans,
      resets: result.resets.filter(({ atNs }) => atNs >= fromNs && atNs <= toNs)
        .map(({ atNs, engine, scope }) => ({ atNs, engine: scope === "gt" ? -1 : this.#engines.indexOf(engine) })),
    };
  }
}
