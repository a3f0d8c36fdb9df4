import assert from "node:assert/strict";
import { seconds } from "../../mod.ts";
import { Active } from "../../src/driver/sync/active.ts";
import { clientTest, driverEngine, eachEngine, runningSpinner, settle } from "./helpers.ts";

clientTest("selftest_engine_heartbeat@live_heartbeat_off", eachEngine, function* (gpu, engine) {
  const { heartbeat } = driverEngine(gpu, engine);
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

clientTest("selftest_engine_heartbeat@live_idle_pulse", eachEngine, function* (gpu, engine) {
  const { heartbeat, power } = driverEngine(gpu, engine);
  // Held awake, since parking would take up the barrier too.
  power.get();
  const tracker = new Active();
  power.addBarrier(tracker);
  yield* settle(gpu);
  assert.equal(tracker.idle, false);

  assert.ok(heartbeat.pulse());
  assert.equal(tracker.barriers, 0, "the pulse left the barrier behind");
  assert.equal(tracker.idle, false, "idle before the pulse has run");
  yield* settle(gpu);
  assert.equal(tracker.idle, true);
  assert.equal(power.ranSincePulse, false);
  power.put();
}, { settings: { heartbeat_interval_ms: 0 } });
