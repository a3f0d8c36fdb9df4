import type { PhysicalEngine } from "../../driver/engine.ts";
import type { EngineContext } from "../../driver/gem/engine-context.ts";
import type { Request } from "../../driver/request.ts";
import { Priority } from "../../driver/scheduler/priority.ts";
import { levelOf } from "../../driver/submission/guc/context.ts";
import type { ResetEvent } from "../../driver/tracepoints.ts";
import type { ContextImage } from "../../hardware/context-image.ts";
import type { Simulation } from "../../kernel/mod.ts";
import { DEFAULT_POLICY, nameOfPolicy, type PolicyChoice } from "../../platform/policy-setting.ts";
import { excerpt } from "../../support/text.ts";
import { describeFence } from "../describe.ts";
import { RequestMap } from "../request-map.ts";
import type { Observer } from "../tracepoints.ts";
import {
  at,
  began,
  expired,
  lostWithOthers,
  nameOf,
  otherReset,
  priorityText,
  rungs,
  stoppedHeartbeat,
  type Story,
  watchdog,
} from "./stories.ts";
import type { Incident } from "./types.ts";

/** Tells, for each reset and cancellation, which timer fired and what led to that. */
export class Incidents implements Observer {
  readonly #sim: Simulation;
  readonly #policy: PolicyChoice;
  readonly #incidents: Incident[] = [];
  /** Requests that the scheduler has, each with when it got them. */
  readonly #runnable = new RequestMap<number>();
  readonly #portsWrittenNs: number[] = [];
  readonly #firstInPorts: ContextImage[] = [];
  #failedResetNs: number | null = null;
  readonly #culprits = new WeakSet<Request>();
  /** A ban or a closure fails all of a context's requests, and is told of once. */
  readonly #told = new WeakMap<EngineContext, string>();

  constructor(sim: Simulation, policy: PolicyChoice) {
    this.#sim = sim;
    this.#policy = policy;
  }

  get all(): Incident[] {
    return this.#incidents.toSorted((a, b) => a.atNs - b.atNs);
  }

  requestRunnable(request: Request): void {
    this.#runnable.set(request, this.#sim.now);
  }

  portsWritten(engine: number, first: ContextImage): void {
    this.#firstInPorts[engine] = first;
    this.#portsWrittenNs[engine] = this.#sim.now;
  }

  resetDone(event: ResetEvent): void {
    const { engine, scope, reason, outcome, culprit } = event;
    const { now } = this.#sim;
    const story = reason === "preemption time out"
      ? this.#preemptTimeout(engine, culprit)
      : reason.startsWith("stopped heartbeat")
      ? stoppedHeartbeat(engine, culprit, now)
      : otherReset(event, now);
    if (culprit !== null) this.#culprits.add(culprit);
    const what = outcome === "wedged"
      ? "the GPU was wedged"
      : scope === "gt"
      ? "the GPU was reset"
      : `${engine.name} reset`;
    const remark = outcome === "failed"
      ? "; the reset failed"
      : outcome === "wedged"
      ? engine.gt.resets.state === "broken" ? "; its reset failed" : "; reset=0 allows no reset"
      : scope === "gt" && this.#failedResetNs === now && story.cause !== "escalation"
      ? "; the engine's own reset had failed"
      : "";
    if (outcome === "failed") this.#failedResetNs = now;
    const steps = [...story.steps, { atNs: now, text: what }];
    this.#add("reset", now, `${what} at ${at(now)}: ${story.why}${remark}`, { ...story, steps });
  }

  requestSignalled(request: Request): void {
    this.#runnable.take(request);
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
    const { driverSchedules } = engine.gt.services.features;
    const askedNs = driverSchedules
      ? this.#portsWrittenNs[engine.index]
      : Math.max(now - preemptTimeoutMs * 1e6, culprit?.packet.startNs ?? 0);
    // A banned or failed request gets 1 ms, whatever the setting.
    const hurried = preemptTimeoutMs === 0 || now - askedNs < preemptTimeoutMs * 1e6 / 2;
    const timeout = `preempt_timeout_ms=${preemptTimeoutMs}`;
    const limit = hurried ? "the 1 ms that a failed or unwanted request gets" : timeout;
    if (culprit !== null && expired(culprit, askedNs)) {
      const { setting, steps } = watchdog(culprit);
      const why = `the watchdog cancelled ${nameOf(culprit)}'s request at ${at(culprit.expiresNs)} (${setting}), ` +
        `and its batch did not yield within ${limit}`;
      return { cause: "request watchdog", setting, why, steps };
    }
    const rival = this.#rivalOf(engine, culprit, askedNs);
    const isPulse = rival !== null && engine.heartbeat.follows(rival);
    const who = isPulse ? "the heartbeat's pulse" : nameOf(rival);
    const asked =
      culprit?.context.owner?.closed && (rival === null || priorityAt(engine, rival, askedNs) === Priority.barrier)
        ? `${nameOf(culprit)}'s closed context was told to leave`
        : driverSchedules && this.#firstInPorts[engine.index] === culprit?.context.image
        ? `the scheduler wrote the ports to queue ${rival === null ? "more work" : who}`
        : rival === null
        ? "the scheduler asked for the engine"
        : this.#policy !== DEFAULT_POLICY
        ? `the scheduler chose ${who} to run next (policy=${excerpt(nameOfPolicy(this.#policy))})`
        : outranks(engine, priorityAt(engine, rival, askedNs), culprit?.priority ?? Priority.none)
        ? `${who} asked to preempt`
        : `a timeslice ended with ${who} waiting`;
    const lead = rival === null ? [] : isPulse ? rungs(engine).filter(({ atNs }) => atNs <= askedNs) : [{
      atNs: this.#runnable.get(rival)!,
      text: `${describeFence(rival)} was ready, at ${priorityText(rival.priority)}`,
    }];
    // To the millisecond, since the tasklet too takes a moment.
    const dueNs = askedNs + preemptTimeoutMs * 1e6;
    const lateMs = driverSchedules && !hurried ? Math.floor((now - dueNs) / 1e6) : 0;
    const late = lateMs > 0 && !engine.gt.services.jiffies.exact
      ? [{ atNs: dueNs, text: `the timeout was due, and the kernel's coarse timer wheel took ${lateMs} ms more` }]
      : [];
    return {
      cause: "preempt timeout",
      setting: hurried ? null : timeout,
      why: `${asked} at ${at(askedNs)}, and ${nameOf(culprit)} did not yield within ${limit}`,
      steps: [...began(culprit), ...lead, { atNs: askedNs, text: asked }, ...late],
    };
  }

  /** Of the requests that wanted the engine by then, the one that the driver put first, or else the most urgent. */
  #rivalOf(engine: PhysicalEngine, culprit: Request | null, byNs: number): Request | null {
    const waiting = this.#runnable.entries().filter(({ request, value: sinceNs }) =>
      sinceNs <= byNs && !request.complete && request.context !== culprit?.context &&
      request.executionMask & engine.mask
    ).map(({ request }) => request);
    const first = engine.gt.services.features.driverSchedules ? this.#firstInPorts[engine.index] : null;
    const chosen = waiting.filter(({ context }) => context.image === first);
    return (chosen.length > 0 ? chosen : waiting).reduce<Request | null>(
      (best, each) => best === null || priorityAt(engine, each, byNs) > priorityAt(engine, best, byNs) ? each : best,
      null,
    );
  }
}

/** A pulse goes on rising while the preempt timeout runs. */
function priorityAt({ heartbeat }: PhysicalEngine, request: Request, ns: number): number {
  const rung = heartbeat.follows(request) ? heartbeat.rungs.findLast(({ atNs }) => atNs <= ns) : undefined;
  return (rung ?? request).priority;
}

/** Whether work of that priority preempts at once, or has to wait for the end of a timeslice. */
function outranks(engine: PhysicalEngine, priority: number, running: number): boolean {
  if (!engine.gt.services.features.driverSchedules) return levelOf(priority) < levelOf(running);
  return priority > running && priority >= Priority.normal;
}
