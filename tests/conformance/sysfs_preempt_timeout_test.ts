import assert from "node:assert/strict";
import { ms } from "../../mod.ts";
import {
  assertBetween,
  BEFORE_GEN12,
  clientTest,
  eachEngine,
  MAX_PRIORITY,
  MIN_PRIORITY,
  NO_WATCHDOG,
} from "./helpers.ts";
import { arriveBehindHog, assertEvicts, assertSurvives, eachDelay, evictionMs, TOLERANCE_MS } from "./sysfs.ts";

clientTest("sysfs_preempt_timeout@timeout", eachDelay, function* (gpu, { engine, delayMs }) {
  gpu.set("enable_hangcheck", false);
  gpu.set(`${engine}.preempt_timeout_ms`, delayMs);
  const waitMs = yield* evictionMs(gpu, engine, MIN_PRIORITY, MAX_PRIORITY);
  assertBetween(waitMs, delayMs, delayMs + TOLERANCE_MS, "the wait in ms");
}, { allow: "resets" });

clientTest("sysfs_preempt_timeout@off", eachEngine, function* (gpu, engine) {
  gpu.set("enable_hangcheck", false);
  gpu.set(`${engine}.preempt_timeout_ms`, 0);
  const rivals = yield* arriveBehindHog(gpu, engine, MIN_PRIORITY, MAX_PRIORITY);
  yield* assertSurvives(gpu, rivals.hog);

  gpu.set(`${engine}.preempt_timeout_ms`, 1);
  yield* assertEvicts(gpu, rivals, ms(TOLERANCE_MS));
}, { machines: BEFORE_GEN12, settings: NO_WATCHDOG, allow: "resets" });

clientTest("sysfs_preempt_timeout@invalid", eachEngine, function* (gpu, engine) {
  const file = `${engine}.preempt_timeout_ms`;
  // Not 0, which is what a value cut to 32 bits would leave.
  gpu.set(file, 123);
  for (const value of [-1, 40 * 2 ** 32, 2 ** 64]) {
    assert.throws(() => gpu.set(file, value), { errno: "EINVAL" });
    yield* gpu.sleep(ms(1));
    assert.equal(gpu.get(file), 123);
  }
});
