import assert from "node:assert/strict";
import { ms, seconds } from "../../mod.ts";
import { clientTest, conformanceTest, MACHINES, ON_LINUX_6_1, spinner, submitEach } from "./helpers.ts";

const STOP_AT = seconds(1);
const allThenEach = (engines) => [engines, ...engines.map((engine) => [engine])];

conformanceTest("gem_wait@wait", allThenEach, (run, engines) =>
  run({
    *waiter(gpu) {
      const stop = gpu.sharedBuffer("stop");
      yield* submitEach(engines, (engine) => gpu.exec({ engine, batch: [{ spin: stop }], reads: [stop] }));
      for (const timeout of [0, ms(500), 0]) {
        const beforeNs = gpu.now;
        assert.equal(yield* gpu.wait(stop, { timeout }), false);
        // The driver rounds a timeout up to whole ticks, and a zero wait only looks.
        const lateNs = gpu.now - beforeNs - timeout;
        assert.ok(
          lateNs >= 0 && lateNs <= (timeout === 0 ? 0 : ms(10)),
          `a wait of ${timeout} ns was ${lateNs} ns late`,
        );
      }

      assert.equal(yield* gpu.wait(stop, { timeout: seconds(1) }), true);
      assert.ok(gpu.now >= STOP_AT && gpu.now < STOP_AT + ms(1), `woke at ${gpu.now} ns`);
      assert.equal(yield* gpu.wait(stop, { timeout: 0 }), true);
    },
    *timer(gpu) {
      yield* gpu.sleepUntil(STOP_AT);
      gpu.sharedBuffer("stop").write(1);
    },
  }));

clientTest("gem_wait@hang-wait", allThenEach, function* (gpu, engines) {
  const batchBuffer = gpu.createBuffer();
  const context = gpu.createContext({ bannable: false });
  const hogs = yield* submitEach(
    engines,
    (engine) => spinner(gpu, { context, engine, reads: [batchBuffer], preemptible: false }),
  );
  assert.equal(yield* gpu.wait(batchBuffer, { timeout: ms(500) }), false);

  assert.equal(yield* gpu.wait(batchBuffer), true);
  assert.deepEqual(hogs.map((hog) => hog.error), hogs.map(() => "EIO"));
  assert.equal(yield* gpu.wait(batchBuffer, { timeout: 0 }), true);
}, { machines: [...MACHINES, ...ON_LINUX_6_1], allow: "resets" });
