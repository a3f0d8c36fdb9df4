import { ms, seconds } from "../../mod.ts";
import {
  assertBetween,
  assertEndWith,
  clientTest,
  conformanceTest,
  eachEngine,
  MAX_PRIORITY,
  MIN_PRIORITY,
  NO_WATCHDOG,
  runningHog,
} from "./helpers.ts";
import { assertSurvives, eachDelay, evictionMs, unbannableContext } from "./sysfs.ts";

/** The hog goes at the given tick. The first may come at once, so it lasts at least one interval fewer. */
function evictedAtTick(tick, preemptTimeoutMs, toleranceMs) {
  return function* (gpu, { engine, delayMs }) {
    gpu.set(`${engine}.preempt_timeout_ms`, preemptTimeoutMs);
    gpu.set(`${engine}.heartbeat_interval_ms`, delayMs);
    const waitMs = yield* evictionMs(gpu, engine, MAX_PRIORITY, MIN_PRIORITY);
    assertBetween(waitMs, (tick - 1) * delayMs, tick * delayMs + toleranceMs, "the wait in ms");
  };
}

clientTest("sysfs_heartbeat_interval@precise", eachDelay, evictedAtTick(3, 1, 150), { allow: "resets" });

clientTest("sysfs_heartbeat_interval@nopreempt", eachDelay, evictedAtTick(5, 0, 500), { allow: "resets" });

conformanceTest("sysfs_heartbeat_interval@mixed", eachEngine, (run, engine) => {
  const hogging = (durationMs, error) =>
    function* (gpu) {
      const context = unbannableContext(gpu, engine);
      while (gpu.now < seconds(5)) {
        const hog = yield* runningHog(gpu, { context });
        yield* gpu.sleep(ms(durationMs));
        hog.end();
        yield* assertEndWith(gpu, [hog], error);
      }
    };
  run(
    { brief: hogging(10, null), greedy: hogging(250, "EIO") },
    { [`${engine}.heartbeat_interval_ms`]: 25, [`${engine}.preempt_timeout_ms`]: 25 },
  );
}, { allow: "resets" });

clientTest("sysfs_heartbeat_interval@off", eachEngine, function* (gpu, engine) {
  gpu.set(`${engine}.heartbeat_interval_ms`, 0);
  const hog = yield* runningHog(gpu, { context: unbannableContext(gpu, engine) });
  yield* assertSurvives(gpu, hog);

  gpu.set(`${engine}.heartbeat_interval_ms`, 1);
  yield* assertEndWith(gpu, [hog], "EIO", ms(500));
}, { settings: NO_WATCHDOG, allow: "resets" });
