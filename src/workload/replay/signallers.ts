/** Whom a request busy-waited for. */
import { byTime, type CapturedRequest, perTimeline, signalNs } from "./capture.ts";
import { AT_ONCE_NS, releasedBy, SAME_COMPLETION_NS, sameEngine } from "./dependencies.ts";
import { engineLabel } from "./line.ts";
import type { Turns } from "./turns.ts";

/** Only those can be waited for with a semaphore. */
export function oldestOnEachTimeline(requests: readonly CapturedRequest[]): CapturedRequest[] {
  return perTimeline(requests).map(([oldest]) => oldest);
}

/** A semaphore also explains a wait for the signaller's start, or for its predecessor. */
export function addSemaphore(request: CapturedRequest, signaller: CapturedRequest): void {
  if (request.semaphores.includes(signaller)) return;
  request.semaphores = [...request.semaphores, signaller];
  const released = releasedBy(signaller, request);
  if (request.startsWith === signaller || released) request.startsWith = null;
  if (request.after?.timeline === signaller.timeline || released) request.after = null;
}

/** It was on its engine in time, and completed before the request was seen to work. */
function fits(request: CapturedRequest, other: CapturedRequest, { workingNs }: Turns): boolean {
  return request.mayBusyWait && !sameEngine(request, other) && other.sentNs <= request.submitNs &&
    other.awaitedBy(request.addNs) && other.endNs <= Math.min(workingNs, request.endNs);
}

const explainsYield = ({ endNs }: CapturedRequest, { yieldedNs }: Turns): boolean =>
  yieldedNs > -Infinity && endNs > yieldedNs - SAME_COMPLETION_NS;

/** Between two engines of a class it is more likely a submit fence, as for the halves of a frame. */
function releaserIfSignaller(request: CapturedRequest, turns: Turns): CapturedRequest | undefined {
  const other = request.startsWith;
  if (other === null || !fits(request, other, turns)) return undefined;
  if (turns.yieldedNs > -Infinity) return explainsYield(other, turns) ? other : undefined;
  const { engineClass, instance } = other.timeline.engine;
  return instance === null || engineClass !== request.engine.engineClass ? other : undefined;
}

/** Where nothing says whether it had a semaphore at all. `running` are its thread's requests on other engines. */
export function likelySignaller(
  request: CapturedRequest,
  running: readonly CapturedRequest[],
  turns: Turns,
): CapturedRequest | undefined {
  return releaserIfSignaller(request, turns) ??
    oldestOnEachTimeline(running.filter((other) => fits(request, other, turns) && explainsYield(other, turns))).at(-1);
}

/** Finds as many as `semaphoreCount` says, from the surest sign to the weakest. */
export function findCountedSignallers(
  request: CapturedRequest,
  running: readonly CapturedRequest[],
  turns: Turns,
  isUsual: (other: CapturedRequest) => boolean,
): void {
  const { named, submitNs, startsWith } = request;
  const releaser = releaserIfSignaller(request, turns);
  // Between two engines of a class, a submit fence is likely enough to be given its semaphore first.
  const bonded = startsWith !== null && releaser === undefined && turns.yieldedNs === -Infinity;
  const unnamed = oldestOnEachTimeline(running).filter((other) => fits(request, other, turns))
    .sort(byTime(({ endNs }) => -endNs)).sort(byTime((other) => isUsual(other) ? 0 : 1));
  const heldBy = (other: CapturedRequest): boolean => submitNs - signalNs(other) <= AT_ONCE_NS;
  const spent = named.filter((other, at) => named[at + 1]?.timeline !== other.timeline && fits(request, other, turns));
  const explained = request.semaphores.some((other) => explainsYield(other, turns));
  const candidates = [
    ...releaser === undefined ? [] : [releaser],
    ...unnamed.filter((other) => !explained && explainsYield(other, turns)).slice(0, 1),
    ...spent.filter((other) => !heldBy(other)),
    ...unnamed,
    ...spent,
  ];
  const left = (): number => request.semaphoreCount! - request.semaphores.length - (bonded ? 1 : 0);
  for (const other of candidates) {
    const label = engineLabel(other.engine);
    if (left() > 0 && request.semaphores.every(({ engine }) => engineLabel(engine) !== label)) {
      addSemaphore(request, other);
    }
  }
  if (left() > 0) request.startsWith ??= running.findLast((other) => !named.includes(other)) ?? null;
  else if (!bonded || left() < 0) request.startsWith = null;
}
