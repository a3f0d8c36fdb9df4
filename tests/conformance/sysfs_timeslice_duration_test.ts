import assert from "node:assert/strict";
import { ms, seconds } from "../../mod.ts";
import { assertFinishes, conformanceTest, eachEngine, pingPong, submitEach } from "./helpers.ts";

const STEPS = 20;
const TOLERANCE_MS = 50;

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

conformanceTest("sysfs_timeslice_duration@duration", eachEngine, (run, engine) => {
  for (const sliceMs of [1, 50, 100, 500]) {
    // Upstream's batches poll, and a context that misses on a semaphore gives up the rest of its slice.
    const pollingMs = meanTurnMs(run, engine, sliceMs, "poll");
    assert.ok(pollingMs < sliceMs, `polling turns of ${pollingMs} ms with a slice of ${sliceMs} ms`);
    // Only batches that spin show the slice itself.
    const spinningMs = meanTurnMs(run, engine, sliceMs, "spin");
    assert.ok(
      spinningMs >= sliceMs && spinningMs < sliceMs + TOLERANCE_MS,
      `spinning turns of ${spinningMs} ms with a slice of ${sliceMs} ms`,
    );
  }
});
