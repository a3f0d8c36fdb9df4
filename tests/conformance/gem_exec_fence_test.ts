import assert from "node:assert/strict";
import { ms, seconds, us } from "../../mod.ts";
import {
  allBut,
  assertBusy,
  assertEndWith,
  assertFinishes,
  assertRanInOrder,
  assertStarts,
  assertUnstarted,
  BEFORE_GEN12,
  clientTest,
  eachEngine,
  emptyBatch,
  errnoOf,
  EVERY_GENERATION,
  execbufErrno,
  EXECLISTS,
  MACHINES,
  ON_LINUX_6_1,
  once,
  OVERFULL,
  range,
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

const EVERYWHERE = { machines: EVERY_GENERATION };
const timelineFences = (fences, next = null) => ({ name: "timeline_fences", fences, next });

function* isSignalled(gpu, target) {
  return (yield* gpu.waitSyncobjs([target], { timeout: 0 })) === 0;
}

// The call returns its out-fence and so cannot give one when it throws. A syncobj shows whether one was made.
clientTest("gem_exec_fence@keep-in-fence", eachEngine, function* (gpu, engine) {
  const plug = yield* spinner(gpu, { engine });
  const syncobj = gpu.createSyncobj();
  const options = { engine, objects: emptyBatch(gpu), after: plug };
  const accepted = [];
  function* submitNext() {
    gpu.alarm(ms(10));
    options.fences = [{ syncobj, point: accepted.length + 1, signal: true }];
    accepted.push(options.after = yield* gpu.execbuf(options));
  }
  const errno = yield* errnoOf(function* () {
    while (accepted.length < OVERFULL) yield* submitNext();
  });
  assert.equal(errno, "EINTR");
  assert.equal(yield* errnoOf(submitNext), "EINTR");
  assert.equal(options.after, accepted.at(-1));
  assert.equal(syncobj.lastSubmitted, accepted.length);
  assertBusy(accepted);

  // The same arguments are good for another try.
  gpu.alarm(Infinity);
  plug.end();
  yield* assertEndWith(gpu, [...accepted, yield* gpu.execbuf(options)], null);
  assert.equal(syncobj.value, accepted.length + 1);
}, EVERYWHERE);

clientTest("gem_exec_fence@syncobj-invalid-wait", once, function* (gpu) {
  const syncobj = gpu.createSyncobj();
  const options = { objects: emptyBatch(gpu), fences: [{ syncobj, wait: true }] };
  assert.equal(yield* execbufErrno(gpu, options), "EINVAL");
  syncobj.signal();
  assert.equal(yield* execbufErrno(gpu, options), null);
}, EVERYWHERE);

clientTest("gem_exec_fence@syncobj-signal", once, function* (gpu) {
  const syncobj = gpu.createSyncobj();
  const buffer = gpu.createBatch([]);
  const plug = yield* spinner(gpu);
  yield* gpu.execbuf({ objects: [{ buffer }], fences: [{ syncobj, signal: true }] });
  yield* settle(gpu);
  assert.notEqual(gpu.busy(buffer), null);
  assert.equal(yield* isSignalled(gpu, syncobj), false);

  plug.end();
  yield* assertFinishes(gpu, buffer);
  assert.equal(gpu.busy(buffer), null);
  assert.equal(yield* isSignalled(gpu, syncobj), true);
}, EVERYWHERE);

clientTest("gem_exec_fence@syncobj-timeline-invalid-wait", once, function* (gpu) {
  const syncobj = gpu.createSyncobj();
  const objects = emptyBatch(gpu);
  const errnoFor = (fence) => execbufErrno(gpu, { objects, extensions: timelineFences([{ syncobj, ...fence }]) });
  assert.equal(yield* errnoFor({ point: 1, wait: true }), "EINVAL");
  assert.equal(yield* errnoFor({ point: 1, signal: true }), null);
  assert.equal(yield* errnoFor({ point: 2, wait: true }), "EINVAL");
  assert.equal(yield* errnoFor({ point: 1, wait: true }), null);
}, EVERYWHERE);

clientTest("gem_exec_fence@syncobj-timeline-signal", once, function* (gpu) {
  const syncobj = gpu.createSyncobj();
  const buffer = gpu.createBatch([]);
  const waitOnBuffer = () => assertFinishes(gpu, buffer);
  function* waitOnPoint(target) {
    assert.equal(yield* gpu.waitSyncobjs([target], { forSubmit: true, timeout: seconds(1) }), 0);
  }
  for (const [before, point, wait] of [[0, 42, waitOnBuffer], [42, 84, waitOnPoint]]) {
    const target = { syncobj, point };
    const plug = yield* spinner(gpu);
    yield* gpu.execbuf({ objects: [{ buffer }], extensions: timelineFences([{ ...target, signal: true }]) });
    assert.equal(yield* gpu.waitSyncobjs([target], { available: true, timeout: 0 }), 0);
    yield* settle(gpu);
    assert.notEqual(gpu.busy(buffer), null);
    assert.equal(yield* isSignalled(gpu, target), false);
    assert.equal(syncobj.value, before);

    plug.end();
    yield* wait(target);
    assert.equal(gpu.busy(buffer), null);
    assert.equal(yield* isSignalled(gpu, syncobj), true);
    assert.equal(syncobj.value, point);
  }
}, EVERYWHERE);

// Upstream's points fall along the chain, so its first nodes alone would satisfy the wait. Rising ones need them all.
const FALLING = [22, 19, 16, 13, 10, 7, 4, 1];
const bothDirections = () => [FALLING, FALLING.toReversed()];

clientTest("gem_exec_fence@syncobj-timeline-multiple-ext-nodes", bothDirections, function* (gpu, points) {
  const syncobjs = range(4).map(() => gpu.createSyncobj());
  const targets = points.map((point, index) => ({ syncobj: syncobjs[index % 4], point }));
  const extensions = targets.reduceRight((next, target) => timelineFences([{ ...target, signal: true }], next), null);
  const buffer = gpu.createBatch([{ work: ms(1) }]);
  yield* gpu.execbuf({ objects: [{ buffer }], extensions });

  assert.notEqual(yield* gpu.waitSyncobjs(targets.slice(4), { all: true, timeout: seconds(1) }), null);
  assert.equal(gpu.busy(buffer), null);
  assert.deepEqual(syncobjs.map(({ value }) => value), range(4).map((at) => Math.max(points[at], points[at + 4])));
}, EVERYWHERE);

// Upstream shows the order by having the batches compute a Fibonacci number. Here their times show it.
clientTest("gem_exec_fence@syncobj-timeline-chain-engines", once, function* (gpu) {
  const gate = gpu.createGate();
  const timelines = gpu.engines.map(() => gpu.createSyncobj());
  let previous = { syncobj: gpu.createSyncobj(), point: 1 };
  previous.syncobj.attach(gate, 1);
  const laps = 9;
  const chain = [];
  for (const lap of range(laps)) {
    const context = gpu.createContext();
    for (const [index, engine] of gpu.engines.entries()) {
      const own = { syncobj: timelines[index], point: lap + 1 };
      const extensions = timelineFences([{ ...previous, wait: true }, { ...own, signal: true }]);
      chain.push(yield* gpu.exec({ context, engine, duration: us(100), extensions }));
      previous = own;
    }
  }
  yield* settle(gpu);
  assertUnstarted(chain);

  gate.open();
  yield* assertFinishes(gpu, chain);
  assertRanInOrder(chain);
  assert.deepEqual(timelines.map(({ value }) => value), timelines.map(() => laps));
}, { machines: [...BEFORE_GEN12, ...MACHINES] });
