import assert from "node:assert/strict";
import { ms, seconds } from "../../mod.ts";
import {
  assertBetween,
  assertFinishes,
  clientTest,
  conformanceTest,
  eachEngine,
  EXECLISTS,
  NO_WATCHDOG,
  pingPong,
  submitEach,
} from "./helpers.ts";
import {
  arriveBehindHog,
  assertEvicts,
  assertSurvives,
  DELAYS_MS,
  eachDelay,
  evictionMs,
  TOLERANCE_MS,
} from "./sysfs.ts";

const STEPS = 20;

function meanTurnMs(run, engine, sliceMs, wait) {
  const { log: [first] } = run(function* (gpu) {
    const players = yield* submitEach(
      pingPong(gpu.createBuffer(), STEPS, wait),
      (batch) => gpu.exec({ context: gpu.createContext(), engine, batch }),
    );
    yield* assertFinishes(gpu, players, seconds(15));
  }, { [`${engine}.timeslice_duration_ms`]: sliceMs });
  // The first player ends on taking the last step but one, and every step before that cost a turn.
  return (first.endNs - first.startNs) / (STEPS - 2) / ms(1);
}

conformanceTest("sysfs_timeslice_duration@duration", eachEngine, (run, engine, { backend }) => {
  for (const sliceMs of DELAYS_MS) {
    // Upstream's batches poll, and on execlists a context that misses on a semaphore gives up the rest of its slice.
    const pollingMs = meanTurnMs(run, engine, sliceMs, "poll");
    const limitMs = backend === "guc" ? sliceMs + TOLERANCE_MS : sliceMs;
    assert.ok(pollingMs < limitMs, `polling turns of ${pollingMs} ms with a slice of ${sliceMs} ms`);
    // Only batches that spin show the slice itself.
    const spinningMs = meanTurnMs(run, engine, sliceMs, "spin");
    assert.ok(
      spinningMs >= sliceMs && spinningMs < sliceMs + TOLERANCE_MS,
      `spinning turns of ${spinningMs} ms with a slice of ${sliceMs} ms`,
    );
  }
});

clientTest("sysfs_timeslice_duration@timeout", eachDelay, function* (gpu, { engine, delayMs }) {
  gpu.set("enable_hangcheck", false);
  gpu.set(`${engine}.preempt_timeout_ms`, 1);
  gpu.set(`${engine}.timeslice_duration_ms`, delayMs);
  assertBetween(yield* evictionMs(gpu, engine, 0, 0), delayMs, delayMs + TOLERANCE_MS, "the wait in ms");
}, { allow: "resets" });

clientTest("sysfs_timeslice_duration@off", eachEngine, function* (gpu, engine) {
  gpu.set("enable_hangcheck", false);
  gpu.set(`${engine}.preempt_timeout_ms`, 1);
  gpu.set(`${engine}.timeslice_duration_ms`, 0);
  const rivals = yield* arriveBehindHog(gpu, engine, 0, 0);
  yield* assertSurvives(gpu, rivals.hog);

  gpu.set(`${engine}.timeslice_duration_ms`, 1);
  yield* assertEvicts(gpu, rivals, ms(TOLERANCE_MS));
}, { machines: EXECLISTS, settings: NO_WATCHDOG, allow: "resets" });
