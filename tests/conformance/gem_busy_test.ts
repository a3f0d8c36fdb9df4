import assert from "node:assert/strict";
import { assertBusy, assertFinishes, classOf, clientTest, eachEngine, spinner, submitEach } from "./helpers.ts";

clientTest("gem_busy@semaphore", eachEngine, function* (gpu, home) {
  const homeClass = classOf(home);
  const [held, watched] = [gpu.createBuffer(), gpu.createBuffer()];
  const holder = yield* spinner(gpu, { engine: home, writes: [held] });
  const read = (engine) => gpu.exec({ engine, reads: [held, watched] });

  yield* read(home);
  assert.deepEqual(gpu.busy(watched), { reading: [homeClass], writing: null });

  yield* gpu.exec({ engine: home, reads: [held], writes: [watched] });
  assert.deepEqual(gpu.busy(watched), { reading: [homeClass], writing: homeClass });

  yield* submitEach(gpu.engines, read);
  assert.deepEqual(gpu.busy(watched), { reading: [...new Set(gpu.engines.map(classOf))], writing: homeClass });

  assertBusy([holder]);
  holder.end();
  yield* assertFinishes(gpu, watched);
  assert.equal(gpu.busy(watched), null);
});
