import { InputError } from "../../support/errors.ts";
import { groupBy } from "../../support/group.ts";
import { formatCount } from "../../support/text.ts";
import {
  byArrival,
  byTime,
  type Capture,
  type CapturedClient,
  type CapturedPorts,
  CapturedRequest,
  type CapturedTimeline,
  type CapturedWait,
  firstPortWrites,
  type Sightings,
} from "./capture.ts";
import { inferArbitration, inferGucArbitration } from "./arbitration.ts";
import { readBumps } from "./bumps.ts";
import { boundCompletions } from "./completions.ts";
import { inferDependencies } from "./dependencies.ts";
import { inferHiddenWaits } from "./hidden-waits.ts";
import { checkNamed } from "./named-fences.ts";
import { shareEngineTime } from "./occupancy.ts";
import { timedRequests } from "./pacing.ts";
import { inferOwnPriorities } from "./priorities.ts";
import { countSemaphores } from "./ring-sizes.ts";
import { equalShares } from "./shares.ts";
import { assignSiblings, followPorts } from "./siblings.ts";

/** Requests. Each rehearsal starts from the beginning, so they would reach little of a longer capture. */
const MOST_REHEARSED = 10_000;

const HOW_TO_RECORD = "record with trace-cmd record -e 'i915:i915_request_*' -e dma_fence";

/** Works out clients and their work from what the events said. */
export function recover(seen: Sightings, file: string): Capture {
  const { timelines, events } = seen;
  if (events.size === 0) {
    const cause = seen.unreadableLines > 0 ? "with an engine, a ctx and a seqno" : "as text";
    throw new InputError(`${file} has no i915 request events ${cause}; ${HOW_TO_RECORD}, and give its report`);
  }
  const unseen = boundCompletions(seen);
  for (const timeline of timelines) fillGaps(timeline, events.has("queue"));
  const all = timelines.flatMap((timeline) => timeline.requests);
  const submitted = all.filter(({ queueNs }) => queueNs < Infinity);
  const requests = submitted.filter(({ endNs }) => endNs < Infinity).sort(byArrival);
  if (requests.length === 0) {
    throw new InputError(`${file} shows no request from its submission to its completion; ${HOW_TO_RECORD}`);
  }
  const count = (test: (request: CapturedRequest) => boolean): number => requests.filter(test).length;
  const completions = count((request) => unseen.has(request));
  const guc = events.has("guc_submit");
  const portsHidden = hidesPorts(seen);
  const gucWithPorts = guc && !portsHidden;
  if (!guc && events.has("in")) countSemaphores(timelines);
  // On a plain ring, `in` always says port 0, nothing is stopped, and requests have other sizes.
  const execlists = !guc && (requests.some(({ semaphoreCount }) => semaphoreCount !== null) ||
    seen.portEvents.some(({ kind, request }) => kind === "second" || (kind === "stopped" && request.endNs < Infinity)));
  for (const request of requests) {
    // Kernels that number requests by engine use no semaphores with execlists, and virtual engines never do.
    request.mayBusyWait = execlists && request.globalSeqno === 0 && request.timeline.engine.instance !== null;
  }
  if (!events.has("enable_signal")) { for (const request of all) request.enabledNs = -Infinity; }
  const doubts = guc ? [] : readBumps(requests);
  checkNamed(requests);
  inferDependencies(timelines, requests, unseen);
  noteHandovers(requests);
  if (gucWithPorts) followPorts(seen.portEvents);
  assignSiblings(timelines);
  const stints = shareEngineTime(timelines, unseen, portsHidden ? [] : seen.portEvents);
  if (execlists) inferHiddenWaits(requests, stints, seen.waits);
  if (gucWithPorts) inferGucArbitration(stints);
  else if (events.has("out")) inferArbitration(stints, seen.portEvents);
  inferOwnPriorities(requests);

  const clients = clientsOf(requests, seen.waits);
  const steps = clients.reduce((sum, client) => sum + client.steps.length, 0);
  return {
    clients,
    requests,
    stints: portsHidden ? [] : stints,
    shares: portsHidden ? equalShares(timelines) : new Map(),
    ports: (execlists || gucWithPorts) && requests.length <= MOST_REHEARSED ? portsOf(seen, requests) : null,
    inferred: {
      completions,
      dependencies: count(({ dependencies }) => dependencies.length > 0),
      semaphores: count(({ semaphores }) => semaphores.length > 0),
      outsideFences: count(({ heldFromOutside }) => heldFromOutside),
    },
    dropped: {
      unsubmitted: all.length - submitted.length,
      unfinished: submitted.length - requests.length,
      waits: seen.waits.length - (steps - requests.length),
    },
    warnings: [...warningsOf(seen), ...doubts].map((text) => `the capture ${text}`),
  };
}

/** Where an event is missing, the one before it stands in. Only the last request in a port may show a priority. */
function fillGaps({ requests }: CapturedTimeline, hasQueue: boolean): void {
  let priority = requests.find((request) => request.priority !== null)?.priority ?? 0;
  let previousNs = -Infinity;
  for (const request of requests) {
    priority = request.priority ??= priority;
    if (!hasQueue) request.queueNs = request.addNs;
    if (request.queueNs < Infinity) previousNs = request.queueNs = Math.max(request.queueNs, previousNs);
    request.sentNs = [request.sentNs, request.submitNs, request.addNs].find(Number.isFinite) ?? request.queueNs;
  }
}

/** Threads may share a context, and before Broadwell all contexts share an engine's timeline. */
function noteHandovers(requests: readonly CapturedRequest[]): void {
  const newest = new Map<CapturedTimeline, CapturedRequest>();
  for (const request of requests) {
    const previous = newest.get(request.timeline);
    if (previous !== undefined && previous.thread !== request.thread) request.handedOverBy = previous;
    newest.set(request.timeline, request);
  }
}

function clientsOf(requests: readonly CapturedRequest[], waits: readonly CapturedWait[]): CapturedClient[] {
  const byThread = groupBy(requests, ({ thread }) => thread!);
  const met = waits.filter(({ request, beginNs, endNs }) => request.queueNs <= beginNs && request.endNs <= endNs);
  const waitsOf = groupBy(met, ({ pid }) => pid);
  return [...byThread].map(([{ comm, pid, exitNs }, own]) => {
    const steps = [...own, ...waitsOf.get(pid) ?? []].sort(
      byTime((step) => step instanceof CapturedRequest ? step.queueNs : step.beginNs),
    );
    return { name: `${comm}-${pid}`, exitNs, timed: timedRequests(steps), steps, requests: own };
  });
}

function portsOf({ events, portEvents }: Sightings, requests: readonly CapturedRequest[]): CapturedPorts {
  const bumped = requests.some(({ priority }) => !Number.isInteger(priority));
  return {
    backend: events.has("guc_submit") ? "guc" : bumped ? "execlists-2019" : "execlists",
    firstWrites: firstPortWrites(portEvents),
  };
}

/** Under GuC a kernel prints an `in` as it hands a request over, and no `out`. Only a simulated trace shows the ports. */
function hidesPorts({ events }: Sightings): boolean {
  return events.has("guc_submit") && !events.has("out");
}

function warningsOf(seen: Sightings): string[] {
  const { events, lostEvents, unreadableLines, otherDeviceLines } = seen;
  const warnings: string[] = [];
  if (hidesPorts(seen)) {
    warnings.push("is of GuC submission, which shows no switch of context, so durations are estimates");
  } else if (!events.has("in") || !events.has("out")) {
    warnings.push(
      "lacks i915_request_in or i915_request_out, so durations are estimates that can be far too long; " +
        "a kernel built with CONFIG_DRM_I915_LOW_LEVEL_TRACEPOINTS has those events",
    );
  }
  if (lostEvents) warnings.push("says that events were lost; record with a larger buffer (trace-cmd record -b)");
  if (unreadableLines > 0) warnings.push(`has request events that cannot be read: ${formatCount(unreadableLines)}`);
  if (otherDeviceLines > 0) warnings.push("has events of several GPUs, and only the first to appear is replayed");
  return warnings;
}
