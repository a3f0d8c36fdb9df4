import assert from "node:assert/strict";
import { seconds } from "../../mod.ts";
import { clientTest, eachEngine, runningSpinner } from "./helpers.ts";

clientTest("selftest_engine_heartbeat@live_heartbeat_off", eachEngine, function* (gpu, engine) {
  const { heartbeat } = gpu.defaultContext.device.driver.engines[gpu.engines.indexOf(engine)];
  const state = () => ({ ticking: heartbeat.ticking, tracksPulse: heartbeat.tracksPulse });
  // The spinner keeps the engine awake, and outranks the first tick's pulse until the second tick.
  const request = yield* runningSpinner(gpu, { engine });
  yield* gpu.sleep(seconds(4));
  assert.deepEqual(state(), { ticking: true, tracksPulse: true });

  gpu.set(`${engine}.heartbeat_interval_ms`, 0);
  assert.deepEqual(state(), { ticking: false, tracksPulse: false });
  yield* gpu.sleep(seconds(4));
  assert.deepEqual(state(), { ticking: false, tracksPulse: false });
  request.end();
});
