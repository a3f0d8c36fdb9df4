import assert from "node:assert/strict";
import { ms } from "../../mod.ts";
import {
  assertBusy,
  assertEndWith,
  assertFinishes,
  assertUnstarted,
  clientTest,
  conformanceTest,
  eachEngine,
  errnoOf,
  fillRing,
  once,
  runningSpinner,
  settle,
  submitEach,
} from "./helpers.ts";

const settings = { reset: 1, heartbeat_interval_ms: 250 };
const OPTIONS = { settings, allow: "resets" };

function wedge(gpu) {
  gpu.set("reset", 0);
  gpu.reset();
  gpu.set("reset", 1);
}

function* assertAllEnginesWork(gpu) {
  const context = gpu.createContext();
  yield* assertEndWith(gpu, yield* submitEach(gpu.engines, (engine) => gpu.exec({ context, engine })), null);
}

function* assertResetRevives(gpu) {
  gpu.reset();
  yield* assertAllEnginesWork(gpu);
}

clientTest("gem_eio@banned", once, function* (gpu) {
  // Upstream asks only for more than one hang. The driver bans at the third (mark_guilty).
  for (const errno of [null, null, "EIO"]) {
    const request = yield* runningSpinner(gpu);
    yield* assertResetRevives(gpu);
    yield* assertEndWith(gpu, [request], "EIO");
    assert.equal(yield* errnoOf(() => gpu.exec()), errno);
  }
  yield* assertAllEnginesWork(gpu);
}, OPTIONS);

clientTest("gem_eio@execbuf", eachEngine, function* (gpu, engine) {
  wedge(gpu);
  assert.equal(yield* errnoOf(() => gpu.exec({ engine })), "EIO");
  yield* assertResetRevives(gpu);
}, OPTIONS);

conformanceTest("gem_eio@in-flight-immediate", eachEngine, (run, engine) => {
  const [WAIT_AT, WEDGE_AT] = [ms(10), ms(20)];
  run({
    *submitter(gpu) {
      const hanging = yield* runningSpinner(gpu, { engine });
      const queued = yield* fillRing(gpu, { engine, writes: [gpu.sharedBuffer("target")] });
      yield* gpu.sleepUntil(WEDGE_AT);
      wedge(gpu);
      yield* assertEndWith(gpu, [hanging, ...queued], "EIO");
      yield* settle(gpu);
      yield* assertResetRevives(gpu);
    },
    *waiter(gpu) {
      yield* gpu.sleepUntil(WAIT_AT);
      yield* assertFinishes(gpu, gpu.sharedBuffer("target"));
      assert.ok(gpu.now >= WEDGE_AT && gpu.now < WEDGE_AT + ms(10), `woke at ${gpu.now} ns`);
    },
  }, settings);
}, { allow: "resets" });

clientTest("gem_eio@in-flight-external", once, function* (gpu) {
  const gate = gpu.createGate();
  const hanging = yield* runningSpinner(gpu);
  const gated = yield* gpu.exec({ after: gate });
  wedge(gpu);
  yield* assertEndWith(gpu, [hanging], "EIO");
  yield* settle(gpu);
  assertBusy([gated]);

  gate.open();
  yield* assertEndWith(gpu, [gated], "EIO");
  assertUnstarted([gated]);
  yield* assertResetRevives(gpu);
}, OPTIONS);
