/** The sysfs tests all measure a timer by how long a hog keeps a later arrival from its engine. */
import assert from "node:assert/strict";
import { ms, seconds } from "../../mod.ts";
import { assertBusy, assertEndWith, assertStarts, runningHog, spinner } from "./helpers.ts";

export const DELAYS_MS = [1, 50, 100, 500];
export const TOLERANCE_MS = 50;

export const eachDelay = (engines) => engines.flatMap((engine) => DELAYS_MS.map((delayMs) => ({ engine, delayMs })));

export const unbannableContext = (gpu, engine, priority = 0) =>
  gpu.createContext({ engines: [engine], priority, bannable: false });

export function* arriveBehindHog(gpu, engine, hogPriority, arrivalPriority) {
  const hog = yield* runningHog(gpu, { context: unbannableContext(gpu, engine, hogPriority) });
  const arrival = yield* spinner(gpu, { context: unbannableContext(gpu, engine, arrivalPriority) });
  return { hog, arrival };
}

export function* assertEvicts(gpu, { hog, arrival }, timeout) {
  yield* assertStarts(gpu, arrival, timeout);
  // A skipped batch would count as started too, but would not spin.
  yield* gpu.sleep(ms(1));
  assertBusy([arrival]);
  // Even a failed request needs the engine to write its breadcrumb, and may rank below the arrival.
  arrival.end();
  yield* assertEndWith(gpu, [hog], "EIO");
}

/** From the arrival's execbuf to its first run. */
export function* evictionMs(gpu, engine, hogPriority, arrivalPriority) {
  const rivals = yield* arriveBehindHog(gpu, engine, hogPriority, arrivalPriority);
  yield* assertEvicts(gpu, rivals, seconds(5));
  return (rivals.arrival.startNs - rivals.arrival.submitNs) / ms(1);
}

export function* assertSurvives(gpu, hog) {
  yield* gpu.sleep(seconds(150));
  assertBusy([hog]);
  // After a reset the fence could still be unsignalled, behind an arrival that spins.
  assert.equal(hog.endNs, null, "the hog was stopped");
}
