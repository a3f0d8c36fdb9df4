import assert from "node:assert/strict";
import { ms, seconds } from "../../mod.ts";
import {
  allBut,
  assertBusy,
  assertFinishes,
  assertRanInOrder,
  assertUnstarted,
  clientTest,
  eachEngine,
  endAll,
  MAX_PRIORITY,
  MIN_PRIORITY,
  openIntoQueue,
  settle,
  spinner,
  store,
  submitEach,
} from "./helpers.ts";

/** Each context writes its place in the list, from 1, to one word. Only the scheduler orders the writes. */
function* raceWrites(gpu, engine, contexts) {
  const gate = gpu.createGate();
  const target = gpu.createBuffer();
  const writes = yield* submitEach(
    contexts,
    (context, index) => gpu.exec({ context, engine, batch: store(target, index + 1), reads: [target], after: gate }),
  );
  yield* settle(gpu);
  assertUnstarted(writes);
  yield* openIntoQueue(gpu, gate, engine);
  yield* assertFinishes(gpu, target);
  return { writes, lastValue: target.read() };
}

clientTest("gem_exec_schedule@fifo", eachEngine, function* (gpu, engine) {
  const context = gpu.createContext();
  const { writes, lastValue } = yield* raceWrites(gpu, engine, [context, context]);
  assertRanInOrder(writes);
  assert.equal(lastValue, 2);
});

clientTest("gem_exec_schedule@in-order", eachEngine, function* (gpu, engine) {
  const contexts = [MIN_PRIORITY, MIN_PRIORITY].map((priority) => gpu.createContext({ priority }));
  const { writes, lastValue } = yield* raceWrites(gpu, engine, contexts);
  assertRanInOrder(writes);
  assert.equal(lastValue, 2);
});

clientTest("gem_exec_schedule@out-order", eachEngine, function* (gpu, engine) {
  const contexts = [MIN_PRIORITY, 0].map((priority) => gpu.createContext({ priority }));
  const { writes, lastValue } = yield* raceWrites(gpu, engine, contexts);
  assertRanInOrder(writes.toReversed());
  assert.equal(lastValue, 1);
});

clientTest("gem_exec_schedule@independent", eachEngine, function* (gpu, free) {
  const [BLOCKED, FREE] = [1, 2];
  const gate = gpu.createGate();
  const target = gpu.createBuffer();
  const write = (engine, value) => gpu.exec({ engine, batch: store(target, value), reads: [target], after: gate });
  const others = allBut(gpu.engines, free);
  const spinners = yield* submitEach(others, (engine) => spinner(gpu, { engine }));
  const blocked = yield* submitEach(others, (engine) => write(engine, BLOCKED));
  const unblocked = yield* write(free, FREE);
  yield* openIntoQueue(gpu, gate, free);

  yield* assertFinishes(gpu, unblocked);
  assertBusy(spinners);
  assertUnstarted(blocked);
  assert.equal(target.read(), FREE);

  endAll(spinners);
  yield* assertFinishes(gpu, target);
  assert.equal(target.read(), BLOCKED);
});

clientTest("gem_exec_schedule@promotion", eachEngine, function* (gpu, engine) {
  const [bottom, normal, top] = [MIN_PRIORITY, 0, MAX_PRIORITY].map((priority) => gpu.createContext({ priority }));
  const gate = gpu.createGate();
  const [target, link] = [gpu.createBuffer(), gpu.createBuffer()];
  const write = (context, buffer, value, options = {}) =>
    gpu.exec({ context, engine, batch: store(buffer, value), reads: [buffer], ...options });

  const normalWrite = yield* write(normal, target, 1, { after: gate });
  const bottomWrite = yield* write(bottom, target, 2, { after: gate });
  const bottomLink = yield* write(bottom, link, 2, { reads: [], writes: [link] });
  const topLink = yield* write(top, link, 3);
  const topWrite = yield* write(top, target, 3);
  yield* openIntoQueue(gpu, gate, engine);

  yield* assertFinishes(gpu, [target, link]);
  assertRanInOrder([bottomWrite, bottomLink, topLink, topWrite, normalWrite]);
  assert.deepEqual([link.read(), target.read()], [3, 1]);
});

clientTest("gem_exec_schedule@noreorder-priority", eachEngine, function* (gpu, home) {
  const stop = gpu.createBuffer();
  const chain = [];
  for (const engine of [home, ...allBut(gpu.engines, home)]) {
    chain.push(yield* gpu.exec({ engine, batch: [{ spin: stop }], after: chain.slice(-1) }));
  }
  const top = gpu.createContext({ priority: MAX_PRIORITY });
  const stopper = yield* gpu.exec({ context: top, engine: home, batch: store(stop), after: chain.at(-1) });

  // A rival makes the first spinner's slices expire, each a chance to reorder wrongly.
  const rival = yield* spinner(gpu, { context: gpu.createContext(), engine: home });
  yield* gpu.waitForStart(rival, { timeout: seconds(1) });
  rival.end();
  assertBusy(chain);
  assertUnstarted([stopper]);

  stop.write(1);
  yield* assertFinishes(gpu, stopper);
  assertRanInOrder([...chain, stopper]);
});

/** Outlasts the plug of `openIntoQueue`, so that whatever fails to wait for it lands first. */
const slowStore = (buffer, value) => [{ work: ms(50) }, ...store(buffer, value)];
const [READER, WRITER] = [1, 2];

clientTest("gem_exec_schedule@implicit-read-write", eachEngine, function* (gpu, home) {
  const gate = gpu.createGate();
  const target = gpu.createBuffer();
  const readers = yield* submitEach(
    allBut(gpu.engines, home),
    (engine) => gpu.exec({ engine, batch: slowStore(target, READER), reads: [target], after: gate }),
  );
  const writer = yield* gpu.exec({ engine: home, batch: store(target, WRITER), writes: [target], after: gate });
  yield* openIntoQueue(gpu, gate, home);

  yield* assertFinishes(gpu, target);
  for (const reader of readers) assertRanInOrder([reader, writer]);
  assert.equal(target.read(), WRITER);
});

clientTest("gem_exec_schedule@implicit-write-read", eachEngine, function* (gpu, home) {
  const gate = gpu.createGate();
  const target = gpu.createBuffer();
  const writer = yield* gpu.exec({ engine: home, batch: slowStore(target, WRITER), writes: [target], after: gate });
  const readers = yield* submitEach(
    allBut(gpu.engines, home),
    (engine) => gpu.exec({ engine, batch: store(target, READER), reads: [target], after: gate }),
  );
  yield* openIntoQueue(gpu, gate, home);

  yield* assertFinishes(gpu, target);
  for (const reader of readers) assertRanInOrder([writer, reader]);
  assert.equal(target.read(), READER);
});
