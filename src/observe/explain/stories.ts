/** The words for each cause of a reset or cancellation that the driver's own state tells in full. */
import type { PhysicalEngine } from "../../driver/engine.ts";
import type { Request } from "../../driver/request.ts";
import { Priority } from "../../driver/scheduler/priority.ts";
import type { ResetEvent } from "../../driver/tracepoints.ts";
import { NEVER } from "../../hardware/context-image.ts";
import { excerpt, printable } from "../../support/text.ts";
import { describeFence } from "../describe.ts";
import type { Incident } from "./types.ts";

type Step = Incident["steps"][number];
export type Story = Pick<Incident, "cause" | "setting" | "steps"> & { readonly why: string };

export const at = (ns: number): string => `${(ns / 1e9).toFixed(3)} s`;
export const nameOf = (request: Request | null): string =>
  request === null ? "the engine" : request.origin === null ? "the driver" : excerpt(request.origin.owner.name);
export const priorityText = (priority: number): string =>
  priority === Priority.barrier ? "the top priority" : `priority ${priority}`;
export const expired = (request: Request, nowNs: number): boolean =>
  request.error === "EINTR" && request.expiresNs !== NEVER && request.expiresNs <= nowNs;

export function began(request: Request | null): Step[] {
  if (request === null || request.packet.startNs === NEVER) return [];
  return [{ atNs: request.packet.startNs, text: `${describeFence(request)} began to run` }];
}

export function rungs({ heartbeat }: PhysicalEngine): Step[] {
  return heartbeat.rungs.map(({ atNs, priority }, index) => ({
    atNs,
    text: `${index === 0 ? "a pulse was sent at" : "the heartbeat raised its pulse to"} ${priorityText(priority)}`,
  }));
}

export function stoppedHeartbeat(engine: PhysicalEngine, culprit: Request | null, nowNs: number): Story {
  const setting = `heartbeat_interval_ms=${engine.settings.heartbeatMs}`;
  const [{ atNs, priority }] = engine.heartbeat.rungs;
  // The heartbeat's own pulses begin at the bottom.
  const sender = priority !== Priority.barrier
    ? "the heartbeat"
    : culprit !== null && expired(culprit, atNs)
    ? "the watchdog"
    : culprit?.context.owner?.closed
    ? `the closing of ${nameOf(culprit)}'s context`
    : "the driver";
  const why = `${sender} sent a pulse at ${at(atNs)}, and ${at(nowNs - atNs)} later ${
    nameOf(culprit)
  } had not let it through (${setting})`;
  return { cause: "heartbeat", setting, why, steps: [...began(culprit), ...rungs(engine)] };
}

export function otherReset({ engine, reason, culprit }: ResetEvent, nowNs: number): Story {
  const story = (cause: string, why: string, setting: string | null = null): Story => ({
    cause,
    setting,
    why,
    steps: began(culprit),
  });
  if (reason === "CS error") return story("fault", `${nameOf(culprit)}'s batch faulted`);
  if (reason.startsWith("request cancellation")) {
    const why = `the watchdog cancelled a request, and ${nameOf(culprit)} had an engine that cannot preempt`;
    return culprit !== null && expired(culprit, nowNs)
      ? { ...watchdog(culprit), why }
      : story("request watchdog", why, `request_timeout_ms=${engine.gt.services.settings.requestTimeoutMs}`);
  }
  if (reason.startsWith("context closure")) {
    return story("closure", "a context was closed, and the engine cannot preempt");
  }
  if (reason.startsWith("no heartbeat")) {
    const setting = `heartbeat_interval_ms=${engine.settings.heartbeatMs}`;
    const why = "at two ticks of the heartbeat a client held the full ring's lock, and nothing was submitted between";
    return story("heartbeat", `${why} (${setting})`, setting);
  }
  if (reason.startsWith("Manually")) return story("client", "a client asked for it");
  return story("escalation", printable(reason));
}

export function watchdog(request: Request): Story {
  const { context: { watchdogMs }, expiresNs, packet } = request;
  const setting = `request_timeout_ms=${watchdogMs}`;
  const readyNs = expiresNs - watchdogMs * 1e6;
  const start = packet.startNs === NEVER ? "never began" : `began at ${at(packet.startNs)}`;
  const why = `it reached the scheduler at ${at(readyNs)}, ${start}, and was not complete within ${setting}`;
  const steps = [
    { atNs: readyNs, text: "the scheduler got it, which started the watchdog" },
    ...began(request),
    { atNs: expiresNs, text: "the watchdog cancelled it" },
  ];
  return { cause: "request watchdog", setting, why, steps };
}

export function lostWithOthers({ context, submitError }: Request): Story {
  const { standing, owner } = context;
  // A closed context is banned for a hang that is not even counted.
  const closed = standing === "exiting" || (standing === "banned" && owner!.closed && owner!.hangs.guilty === 0);
  const [cause, why] = context.gt.resets.wedged
    ? ["wedged", "the GPU is wedged"]
    : closed
    ? ["closure", "its context was closed, and its work may not outlive it"]
    : standing === "banned"
    ? [
      "ban",
      `its context is banned for ${
        owner!.hangs.recoverable ? "three hangs in two minutes" : "a hang, as it is not recoverable"
      }`,
    ]
    : submitError !== null
    ? ["failed dependency", "a fence that it waited for had failed"]
    : ["reset", "it was on an engine that a reset stopped"];
  return { cause, setting: null, why, steps: [] };
}
