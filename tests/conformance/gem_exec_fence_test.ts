import assert from "node:assert/strict";
import { ms } from "../../mod.ts";
import {
  allBut,
  assertBusy,
  assertEndWith,
  assertFinishes,
  assertRanInOrder,
  assertStarts,
  assertUnstarted,
  clientTest,
  eachEngine,
  EXECLISTS,
  MACHINES,
  ON_LINUX_6_1,
  once,
  RECOVERY_TIMEOUT,
  settle,
  spinner,
  store,
  submitEach,
  wordsOf,
} from "./helpers.ts";

clientTest("gem_exec_fence@basic-busy", eachEngine, function* (gpu, engine) {
  const batchBuffer = gpu.createBuffer();
  const request = yield* spinner(gpu, { engine, reads: [batchBuffer] });
  const busy = () => ({ fence: !request.signalled, buffer: gpu.busy(batchBuffer) !== null });
  assert.deepEqual(busy(), { fence: true, buffer: true });
  yield* settle(gpu);
  assert.deepEqual(busy(), { fence: true, buffer: true });

  request.end();
  // The fence must signal with nobody waiting on it.
  yield* settle(gpu);
  assert.deepEqual(busy(), { fence: false, buffer: false });
});

clientTest("gem_exec_fence@nb-await", eachEngine, function* (gpu, home) {
  const marks = gpu.createBuffer();
  const source = yield* spinner(gpu, { engine: home });
  const beforeNs = gpu.now;
  // Not declared as writes, so that nothing but the fence holds each one back.
  const stores = yield* submitEach(
    gpu.engines,
    (engine, index) => gpu.exec({ engine, batch: store(marks, 1, index), reads: [marks], after: source }),
  );
  assert.ok(gpu.now - beforeNs < ms(1), "execbuf waited");
  yield* assertStarts(gpu, source);
  yield* gpu.sleep(ms(50));
  assertBusy([source]);
  assert.deepEqual(wordsOf(marks, stores.length), stores.map(() => 0));

  source.end();
  yield* assertFinishes(gpu, marks);
  for (const request of stores) assertRanInOrder([source, request]);
  assert.deepEqual(wordsOf(marks, stores.length), stores.map(() => 1));
});

/** Stores that are submit-fenced to a gated spinner wait for the gate, and not for the spinner's end. */
function* followGatedSpinner(gpu, home, context, engines) {
  const gate = gpu.createGate();
  const marks = gpu.createBuffer();
  const master = yield* spinner(gpu, { engine: home, after: gate });
  const stores = yield* submitEach(
    engines,
    (engine, index) =>
      gpu.exec({ context, engine, batch: store(marks, 1, index), writes: [marks], submitFence: master }),
  );
  yield* settle(gpu);
  assertUnstarted([master, ...stores]);

  gate.open();
  yield* assertFinishes(gpu, stores);
  assert.deepEqual(wordsOf(marks, stores.length), stores.map(() => 1));
  assert.ok(master.started);
  assertBusy([master]);
  master.end();
}

clientTest("gem_exec_fence@parallel", eachEngine, function* (gpu, engine) {
  yield* followGatedSpinner(gpu, engine, undefined, allBut(gpu.engines, engine));
});

// Upstream requires semaphores, which GuC submission lacks.
clientTest("gem_exec_fence@concurrent", eachEngine, function* (gpu, engine) {
  yield* followGatedSpinner(gpu, engine, gpu.createContext(), [engine]);
}, { machines: EXECLISTS });

clientTest("gem_exec_fence@submit-chain", once, function* (gpu) {
  const gate = gpu.createGate();
  const chain = [];
  for (const engine of gpu.engines) chain.push(yield* spinner(gpu, { engine, submitFence: chain.at(-1) ?? gate }));
  yield* settle(gpu);
  assertUnstarted(chain);

  gate.open();
  // Last first, so that each has to start while all those before it still run.
  for (const request of chain.toReversed()) {
    yield* assertStarts(gpu, request);
    request.end();
    yield* assertFinishes(gpu, request, ms(50));
  }
});

clientTest("gem_exec_fence@wait-hang", eachEngine, function* (gpu, engine) {
  const batchBuffer = gpu.createBuffer();
  const hog = yield* spinner(gpu, { engine, reads: [batchBuffer], preemptible: false });
  assertBusy([hog]);
  assert.notEqual(gpu.busy(batchBuffer), null);

  yield* assertEndWith(gpu, [hog], "EIO", RECOVERY_TIMEOUT);
  assert.ok(gpu.now - hog.endNs < ms(500), "the reset did not wake the waiter");
  assert.equal(gpu.busy(batchBuffer), null);
}, { machines: [...MACHINES, ...ON_LINUX_6_1], allow: "resets" });
