import type { PhysicalEngine } from "../../driver/engine.ts";
import type { EngineContext } from "../../driver/gem/engine-context.ts";
import type { Request } from "../../driver/request.ts";
import { Priority } from "../../driver/scheduler/priority.ts";
import type { ResetEvent } from "../../driver/tracepoints.ts";
import { NEVER } from "../../hardware/context-image.ts";
import type { Simulation } from "../../kernel/mod.ts";
import { excerpt, printable } from "../../support/text.ts";
import { describeFence } from "../describe.ts";
import type { Observer } from "../tracepoints.ts";
import type { Incident } from "./types.ts";

type Step = Incident["steps"][number];
type Story = Pick<Incident, "cause" | "setting" | "steps"> & { readonly why: string };

const at = (ns: number): string => `${(ns / 1e9).toFixed(3)} s`;
const nameOf = (request: Request | null): string =>
  request === null ? "the engine" : request.origin === null ? "the driver" : excerpt(request.origin.owner.name);
const expired = (request: Request, nowNs: number): boolean =>
  request.error === "EINTR" && request.expiresNs !== NEVER && request.expiresNs <= nowNs;

const OUTCOMES: Record<ResetEvent["outcome"], string> = {
  recovered: "",
  failed: "; the reset failed",
  wedged: "; no reset worked or was allowed, and the GPU is wedged",
};

/** Tells, for each reset and cancellation, which timer fired and what led to that. */
export class Incidents implements Observer {
  readonly #sim: Simulation;
  readonly #incidents: Incident[] = [];
  /** Requests that the scheduler has, each with when it got them. */
  readonly #runnable = new Map<Request, number>();
  readonly #portsWrittenNs: number[] = [];
  readonly #culprits = new WeakSet<Request>();
  /** A ban or a closure fails all of a context's requests, and is told of once. */
  readonly #told = new WeakMap<EngineContext, string>();

  constructor(sim: Simulation) {
    this.#sim = sim;
  }

  get all(): Incident[] {
    return this.#incidents.toSorted((a, b) => a.atNs - b.atNs);
  }

  requestRunnable(request: Request): void {
    this.#runnable.set(request, this.#sim.now);
  }

  portsWritten(engine: number): void {
    this.#portsWrittenNs[engine] = this.#sim.now;
  }

  resetDone(event: ResetEvent): void {
    const { engine, scope, reason, outcome, culprit } = event;
    const { now } = this.#sim;
    const story = reason === "preemption time out"
      ? this.#preemptTimeout(engine, culprit)
      : reason.startsWith("stopped heartbeat")
      ? stoppedHeartbeat(engine, culprit)
      : otherReset(reason, culprit);
    if (culprit !== null) this.#culprits.add(culprit);
    const what = scope === "gt" ? "the GPU was reset" : `${engine.name} reset`;
    const steps = [...began(culprit), ...story.steps, { atNs: now, text: what }];
    this.#add("reset", now, `${what} at ${at(now)}: ${story.why}${OUTCOMES[outcome]}`, { ...story, steps });
  }

  requestSignalled(request: Request): void {
    this.#runnable.delete(request);
    if (request.origin === null || !request.hasFatalError) return;
    const byWatchdog = expired(request, this.#sim.now);
    if (!byWatchdog && this.#culprits.has(request)) return;
    const story = byWatchdog ? watchdog(request) : lostWithOthers(request);
    if (!byWatchdog && this.#told.get(request.context) === story.cause) return;
    this.#told.set(request.context, story.cause);
    const atNs = byWatchdog ? request.expiresNs : request.packet.endNs;
    const steps = [...story.steps, { atNs: this.#sim.now, text: `its fence signalled with ${request.error}` }];
    this.#add("cancellation", atNs, `${describeFence(request)} cancelled at ${at(atNs)}: ${story.why}`, {
      ...story,
      steps,
    });
  }

  #add(kind: Incident["kind"], atNs: number, text: string, { cause, setting, steps }: Story): void {
    this.#incidents.push({ atNs, kind, cause, setting, text, steps: steps.toSorted((a, b) => a.atNs - b.atNs) });
  }

  #preemptTimeout(engine: PhysicalEngine, culprit: Request | null): Story {
    const { now } = this.#sim;
    const { preemptTimeoutMs } = engine.settings;
    // GuC does not say when it asked, so that is counted back.
    const askedNs = engine.gt.services.features.driverSchedules
      ? this.#portsWrittenNs[engine.index]
      : Math.max(now - preemptTimeoutMs * 1e6, culprit?.packet.startNs ?? 0);
    if (culprit !== null && expired(culprit, now)) {
      const setting = `request_timeout_ms=${culprit.context.watchdogMs}`;
      const why = `the watchdog cancelled ${nameOf(culprit)}'s request at ${at(culprit.expiresNs)} (${setting}), ` +
        "and its batch did not yield";
      return {
        cause: "request watchdog",
        setting,
        why,
        steps: [{ atNs: culprit.expiresNs, text: "the watchdog cancelled it" }],
      };
    }
    const rival = this.#rivalOf(engine, culprit, askedNs);
    const setting = `preempt_timeout_ms=${preemptTimeoutMs}`;
    const asked = culprit?.context.standing === "exiting"
      ? `${nameOf(culprit)}'s closed context was told to leave`
      : rival === null
      ? "the scheduler asked for the engine"
      : rival.origin === null
      ? `${engine.heartbeat.follows(rival) ? "the heartbeat's pulse" : "a request of the driver's"} asked to preempt`
      : rival.priority > (culprit?.priority ?? 0)
      ? `${nameOf(rival)} asked to preempt`
      : `a timeslice ended with ${nameOf(rival)} waiting`;
    const lead = rival === null ? [] : engine.heartbeat.follows(rival) ? rungs(engine) : [{
      atNs: this.#runnable.get(rival)!,
      text: `${describeFence(rival)} was ready, at priority ${rival.priority}`,
    }];
    // A banned or failed request gets 1 ms, whatever the setting.
    const hurried = preemptTimeoutMs === 0 || now - askedNs < preemptTimeoutMs * 1e6 / 2;
    const limit = hurried ? "the 1 ms that a failed or unwanted request gets" : setting;
    const why = `${asked} at ${at(askedNs)}, and ${nameOf(culprit)} did not yield within ${limit}`;
    return {
      cause: "preempt timeout",
      setting: hurried ? null : setting,
      why,
      steps: [...lead, { atNs: askedNs, text: asked }],
    };
  }

  /** The most urgent of the requests that wanted the engine by then. */
  #rivalOf(engine: PhysicalEngine, culprit: Request | null, byNs: number): Request | null {
    let rival: Request | null = null;
    for (const [request, sinceNs] of this.#runnable) {
      if (sinceNs > byNs || request.complete || request.context === culprit?.context) continue;
      if (request.executionMask & engine.mask && request.priority > (rival?.priority ?? -Infinity)) rival = request;
    }
    return rival;
  }
}

function began(request: Request | null): Step[] {
  if (request === null || request.packet.startNs === NEVER) return [];
  return [{ atNs: request.packet.startNs, text: `${describeFence(request)} began to run` }];
}

function rungs({ heartbeat }: PhysicalEngine): Step[] {
  return heartbeat.rungs.map(({ atNs, priority }, index) => ({
    atNs,
    text: `the heartbeat ${index === 0 ? "sent a pulse at" : "raised its pulse to"} ${
      priority === Priority.barrier ? "the top priority" : `priority ${priority}`
    }`,
  }));
}

function stoppedHeartbeat(engine: PhysicalEngine, culprit: Request | null): Story {
  const setting = `heartbeat_interval_ms=${engine.settings.heartbeatMs}`;
  const steps = rungs(engine);
  const why = `the heartbeat sent a pulse at ${at(steps[0].atNs)}, and ${nameOf(culprit)} had not let it through ` +
    `after ${steps.length} ${steps.length === 1 ? "period" : "periods"} (${setting})`;
  return { cause: "heartbeat", setting, why, steps };
}

function otherReset(reason: string, culprit: Request | null): Story {
  const story = (cause: string, why: string, setting: string | null = null): Story => ({
    cause,
    setting,
    why,
    steps: [],
  });
  if (reason === "CS error") return story("fault", `${nameOf(culprit)}'s batch faulted`);
  if (reason.startsWith("request cancellation")) {
    const setting = culprit && `request_timeout_ms=${culprit.context.watchdogMs}`;
    return story("request watchdog", "the watchdog cancelled a request, and the engine cannot preempt", setting);
  }
  if (reason.startsWith("context closure")) {
    return story("closure", "a context was closed, and the engine cannot preempt");
  }
  if (reason.startsWith("Manually")) return story("client", "a client asked for it");
  return story("escalation", printable(reason));
}

function watchdog(request: Request): Story {
  const { context: { watchdogMs }, expiresNs, packet } = request;
  const setting = `request_timeout_ms=${watchdogMs}`;
  const readyNs = expiresNs - watchdogMs * 1e6;
  const start = packet.startNs === NEVER ? "never began" : `began at ${at(packet.startNs)}`;
  const why = `it was ready at ${at(readyNs)}, ${start}, and was not complete within ${setting}`;
  const steps = [
    { atNs: readyNs, text: "the scheduler got it, which started the watchdog" },
    ...began(request),
    { atNs: expiresNs, text: "the watchdog cancelled it" },
  ];
  return { cause: "request watchdog", setting, why, steps };
}

function lostWithOthers({ context, submitError }: Request): Story {
  const [cause, why] = context.gt.resets.wedged
    ? ["wedged", "the GPU is wedged"]
    : context.standing === "banned"
    ? ["ban", "its context is banned for its hangs"]
    : context.standing === "exiting"
    ? ["closure", "its context was closed, and its work may not outlive it"]
    : submitError !== null
    ? ["failed dependency", "a fence that it waited for had failed"]
    : ["reset", "it was on an engine that a reset stopped"];
  return { cause, setting: null, why, steps: [] };
}
