import assert from "node:assert/strict";
import { ms } from "../../mod.ts";
import {
  allBut,
  assertBetween,
  assertEndWith,
  assertFinishes,
  clientTest,
  eachEngine,
  endAll,
  runningSpinner,
  settle,
  spinner,
} from "./helpers.ts";

const WINDOW = ms(500);

/** For each engine, the share of the time that its counter gains while `activity` runs. */
function* loadsDuring(gpu, activity) {
  const startNs = gpu.now;
  const before = gpu.engines.map((engine) => gpu.busyNs(engine));
  yield* activity;
  return Object.fromEntries(
    gpu.engines.map((engine, index) => [engine, (gpu.busyNs(engine) - before[index]) / (gpu.now - startNs)]),
  );
}

const sampleLoads = (gpu) => loadsDuring(gpu, gpu.sleep(WINDOW));
const assertFull = (load) => assertBetween(load, 0.95, 1.05, "the load");

function* assertCounterStops(gpu, engine) {
  yield* settle(gpu);
  assert.equal((yield* sampleLoads(gpu))[engine], 0);
}

clientTest("perf_pmu@busy-check-all", eachEngine, function* (gpu, engine) {
  const request = yield* runningSpinner(gpu, { engine });
  const loads = yield* sampleLoads(gpu);
  assertFull(loads[engine]);
  for (const other of allBut(gpu.engines, engine)) assert.equal(loads[other], 0, other);
  request.end();
});

clientTest("perf_pmu@busy-double-start", eachEngine, function* (gpu, engine) {
  const first = yield* runningSpinner(gpu, { engine });
  yield* gpu.sleep(WINDOW);
  const second = yield* spinner(gpu, { context: gpu.createContext(), engine });
  assertFull((yield* sampleLoads(gpu))[engine]);
  assert.ok(second.runNs > 0, "the second context never ran");

  endAll([first, second]);
  yield* assertFinishes(gpu, [first, second]);
  yield* assertCounterStops(gpu, engine);
});

clientTest("perf_pmu@busy-hang", eachEngine, function* (gpu, engine) {
  const request = yield* runningSpinner(gpu, { engine });
  assertFull((yield* sampleLoads(gpu))[engine]);

  gpu.reset();
  yield* assertEndWith(gpu, [request], "EIO");
  yield* assertCounterStops(gpu, engine);
}, { allow: "resets" });

clientTest("perf_pmu@busy-accuracy-50", eachEngine, function* (gpu, engine) {
  let spunNs = 0;
  function* pulses() {
    for (let cycle = 0; cycle < 10; cycle++) {
      yield* gpu.sleep(ms(50));
      const request = yield* spinner(gpu, { engine });
      const startNs = gpu.now;
      yield* gpu.sleep(ms(50));
      request.end();
      spunNs += gpu.now - startNs;
    }
  }
  const loads = yield* loadsDuring(gpu, pulses());
  const duty = spunNs / gpu.now;
  assertBetween(loads[engine], duty - 0.02, duty + 0.02, "the load");
});
