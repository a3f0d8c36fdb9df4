/** A client's pause may be work on the CPU, which a late wait puts off, or a wait for a timer, which takes up the delay. */
import { type CapturedClient, CapturedRequest } from "./capture.ts";

/** Anything shorter is taken for the time between calls. */
const SHORTEST_PAUSE_NS = 500_000;
const FEWEST_PAUSES = 4;

/** The requests that a timer released: those after a pause, if they come at steadier intervals than the pauses last. */
export function timedRequests(steps: CapturedClient["steps"]): Set<CapturedRequest> {
  const pausesNs = new Map<CapturedRequest, number>();
  let lastNs = Infinity;
  for (const step of steps) {
    const isRequest = step instanceof CapturedRequest;
    if (isRequest && step.queueNs - lastNs >= SHORTEST_PAUSE_NS) pausesNs.set(step, step.queueNs - lastNs);
    lastNs = isRequest ? step.queueNs : step.endNs;
  }
  const intervalsNs = changes([...pausesNs.keys()].map(({ queueNs }) => queueNs));
  const paced = pausesNs.size >= FEWEST_PAUSES && 2 * unsteadiness(intervalsNs) < unsteadiness([...pausesNs.values()]);
  return new Set(paced ? pausesNs.keys() : []);
}

const changes = (values: readonly number[]): number[] =>
  values.slice(1).map((value, at) => Math.abs(value - values[at]));

/** The median change from one to the next. */
function unsteadiness(values: readonly number[]): number {
  return Float64Array.from(changes(values)).sort()[(values.length - 1) >> 1];
}
