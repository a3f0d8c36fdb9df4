import assert from "node:assert/strict";
import { ms, seconds } from "../../mod.ts";
import {
  assertBusy,
  assertFinishes,
  assertStarts,
  assertUnstarted,
  clientTest,
  eachEngine,
  eachPair,
  endAll,
  pingPong,
  range,
  runningSpinner,
  settle,
  spinner,
  store,
  submitEach,
} from "./helpers.ts";

clientTest("gem_exec_schedule@timeslicing", eachEngine, function* (gpu, engine) {
  const counter = gpu.createBuffer();
  const players = yield* submitEach(
    pingPong(counter, 16, "poll"),
    (batch) => gpu.exec({ context: gpu.createContext(), engine, batch }),
  );
  yield* assertFinishes(gpu, players);
  assert.equal(counter.read(), 16);
});

clientTest("gem_exec_schedule@lateslice", eachEngine, function* (gpu, engine) {
  const first = yield* runningSpinner(gpu, { context: gpu.createContext(), engine });
  const dependent = yield* spinner(gpu, { context: gpu.createContext(), engine, after: first });
  yield* gpu.sleep(ms(5));
  const late = yield* runningSpinner(gpu, { context: gpu.createContext(), engine });
  yield* settle(gpu);
  assertBusy([first, dependent, late]);
  assertUnstarted([dependent]);

  first.end();
  yield* assertStarts(gpu, dependent);
  assertBusy([dependent, late]);
  endAll([dependent, late]);
});

clientTest("gem_exec_schedule@fairslice", eachEngine, function* (gpu, engine) {
  const spinners = yield* submitEach(range(3), () => spinner(gpu, { context: gpu.createContext(), engine }));
  yield* gpu.sleep(seconds(2));
  assertBusy(spinners);
  const sharesMs = spinners.map((request) => request.runNs / ms(1));
  // Upstream allows four times the drift of a random walk over 2000 slices of 1 ms.
  assert.ok(Math.max(...sharesMs) - Math.min(...sharesMs) < 4 * Math.sqrt(2000), `unfair: ${sharesMs}`);
  assert.ok(Math.max(...sharesMs) > 2000 / 3 * 0.85, `equal, but the engine was mostly idle: ${sharesMs}`);
  endAll(spinners);
});

clientTest("gem_exec_schedule@submit-golden-slice", eachPair, function* (gpu, [engine, stopperEngine]) {
  const only = (name) => gpu.createContext({ engines: [name] });
  const stop = gpu.createBuffer();
  const background = yield* spinner(gpu, { engine });
  const stopped = yield* gpu.exec({ context: only(engine), batch: [{ spin: stop }] });
  const stopper = yield* gpu.exec({ context: only(stopperEngine), batch: store(stop), submitFence: stopped });
  yield* assertFinishes(gpu, [stopped, stopper]);
  assert.ok(background.runNs > 0);
  assertBusy([background]);
  background.end();
});
