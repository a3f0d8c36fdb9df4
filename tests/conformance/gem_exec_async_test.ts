import assert from "node:assert/strict";
import {
  allBut,
  assertBusy,
  assertFinishes,
  clientTest,
  eachEngine,
  EVERY_GENERATION,
  runningSpinner,
  store,
  submitEach,
  wordsOf,
} from "./helpers.ts";

clientTest("gem_exec_async@concurrent-writes", eachEngine, function* (gpu, home) {
  const scratch = gpu.createBuffer();
  const holder = yield* runningSpinner(gpu, { engine: home, writes: [scratch] });
  const stores = yield* submitEach(allBut(gpu.engines, home), (engine, index) => {
    const batch = gpu.createBatch(store(scratch, index + 1, index));
    return gpu.execbuf({ engine, objects: [{ buffer: scratch, write: true, async: true }, { buffer: batch }] });
  });
  yield* assertFinishes(gpu, stores);
  assert.deepEqual(wordsOf(scratch, stores.length), stores.map((_, index) => index + 1));
  assertBusy([holder]);
  holder.end();
}, { machines: EVERY_GENERATION });
