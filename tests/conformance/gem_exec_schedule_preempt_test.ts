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
  conformanceTest,
  eachEngine,
  endAll,
  errnoOf,
  EXECLISTS,
  MAX_PRIORITY,
  MIN_PRIORITY,
  NO_TIMESLICES,
  OVERFULL,
  QUEUE_DEPTH,
  range,
  RECOVERY_TIMEOUT,
  runningHog,
  settle,
  spinner,
  store,
  submitEach,
  wordsOf,
} from "./helpers.ts";

const spinEverywhere = (gpu, context) => submitEach(gpu.engines, (engine) => spinner(gpu, { context, engine }));

/** Sets one word, after all earlier writes to the buffer. */
const mark = (gpu, context, engine, buffer, index) =>
  gpu.exec({ context, engine, batch: store(buffer, 1, index), writes: [buffer] });

clientTest("gem_exec_schedule@preempt", eachEngine, function* (gpu, engine) {
  const [bottom, top] = [MIN_PRIORITY, MAX_PRIORITY].map((priority) => gpu.createContext({ priority }));
  const target = gpu.createBuffer();
  const spinners = [];
  for (let round = 1; round <= QUEUE_DEPTH; round++) {
    spinners.push(yield* spinner(gpu, { context: bottom, engine }));
    yield* gpu.exec({ context: top, engine, batch: store(target, round), writes: [target] });
    yield* assertFinishes(gpu, target);
    assert.equal(target.read(), round);
    assertBusy(spinners);
  }
  endAll(spinners);
}, { alsoWith: NO_TIMESLICES });

clientTest("gem_exec_schedule@preempt-other", eachEngine, function* (gpu, topEngine) {
  const [bottom, normal, top] = [MIN_PRIORITY, 0, MAX_PRIORITY].map((priority) => gpu.createContext({ priority }));
  const spinners = yield* spinEverywhere(gpu, normal);
  for (const bottomEngine of gpu.engines) {
    const marks = gpu.createBuffer();
    const prerequisite = yield* mark(gpu, bottom, bottomEngine, marks, 0);
    const urgent = yield* mark(gpu, top, topEngine, marks, 1);
    yield* assertFinishes(gpu, marks);
    assertRanInOrder([prerequisite, urgent]);
    assert.deepEqual(wordsOf(marks, 2), [1, 1]);
  }
  assertBusy(spinners);
  endAll(spinners);
}, { alsoWith: NO_TIMESLICES });

clientTest("gem_exec_schedule@preempt-self", eachEngine, function* (gpu, lastEngine) {
  const context = gpu.createContext({ priority: MIN_PRIORITY });
  const marks = gpu.createBuffer();
  const spinners = yield* spinEverywhere(gpu, gpu.createContext());
  const writes = yield* submitEach(gpu.engines, (engine, index) => mark(gpu, context, engine, marks, index));
  yield* settle(gpu);
  assertUnstarted(writes);

  context.setPriority(MAX_PRIORITY);
  writes.push(yield* mark(gpu, context, lastEngine, marks, writes.length));
  yield* assertFinishes(gpu, marks);
  assert.deepEqual(wordsOf(marks, writes.length), writes.map(() => 1));
  assertBusy(spinners);
  endAll(spinners);
}, { alsoWith: NO_TIMESLICES });

const queueCases = (engines) =>
  engines.flatMap((engine) => [
    ...[1, 4, QUEUE_DEPTH].map((levelsAbove) => ({ engine, prerequisiteEngine: engine, levelsAbove })),
    ...allBut(engines, engine).map((prerequisiteEngine) => ({ engine, prerequisiteEngine, levelsAbove: QUEUE_DEPTH })),
  ]);

clientTest("gem_exec_schedule@preempt-queue", queueCases, function* (gpu, { engine, prerequisiteEngine, levelsAbove }) {
  const middle = gpu.createContext({ priority: MAX_PRIORITY - levelsAbove });
  const lowest = gpu.createContext({ priority: MAX_PRIORITY - QUEUE_DEPTH - 1 });
  const noise = gpu.createContext();
  const [above, below] = [[], []];
  for (const level of range(QUEUE_DEPTH)) {
    const isAbove = level < levelsAbove;
    noise.setPriority(MAX_PRIORITY - level - (isAbove ? 0 : 1));
    (isAbove ? above : below).push(...yield* spinEverywhere(gpu, noise));
  }
  const marks = gpu.createBuffer();
  const writes = [yield* mark(gpu, lowest, prerequisiteEngine, marks, 0), yield* mark(gpu, middle, engine, marks, 1)];
  yield* settle(gpu);
  assertBusy(above);
  assertUnstarted(writes);

  endAll(above);
  yield* assertFinishes(gpu, marks);
  assertRanInOrder(writes);
  assert.deepEqual(wordsOf(marks, 2), [1, 1]);
  if (levelsAbove < QUEUE_DEPTH) assertBusy(below);
  endAll(below);
}, { machines: EXECLISTS });

conformanceTest("gem_exec_schedule@pi-ringfull", eachEngine, (run, engine) => {
  const [URGENT_AT, SIGNAL_AT] = [ms(50), ms(100)];
  let lastCallNs, urgent;
  run({
    *bottom(gpu) {
      const context = gpu.createContext({ priority: MIN_PRIORITY });
      const gate = gpu.createGate();
      gpu.alarm(SIGNAL_AT);
      const errno = yield* errnoOf(function* () {
        for (let count = 0; count < OVERFULL; count++) {
          lastCallNs = gpu.now;
          yield* gpu.exec({ context, engine, after: gate });
        }
      });
      assert.equal(errno, "EINTR");
      assert.ok(lastCallNs < URGENT_AT, "the ring filled too late to test anything");
      assert.ok(urgent?.signalled, "the top-priority batch waited for the full ring");
      gate.open();
    },
    *top(gpu) {
      const context = gpu.createContext({ priority: MAX_PRIORITY });
      yield* gpu.sleepUntil(URGENT_AT);
      urgent = yield* gpu.exec({ context, engine });
      assert.ok(gpu.now - URGENT_AT < ms(10));
    },
  });
});

clientTest("gem_exec_schedule@preemptive-hang", eachEngine, function* (gpu, engine) {
  gpu.set(`${engine}.preempt_timeout_ms`, 150);
  const spinners = yield* submitEach(range(QUEUE_DEPTH), function* () {
    const context = gpu.createContext({ priority: MIN_PRIORITY });
    const request = yield* spinner(gpu, { context, engine });
    context.close();
    return request;
  });
  yield* assertStarts(gpu, spinners[0]);

  const top = gpu.createContext({ priority: MAX_PRIORITY, bannable: false });
  yield* assertEndWith(gpu, [yield* runningHog(gpu, { context: top, engine })], "EIO", RECOVERY_TIMEOUT);
  yield* settle(gpu);
  assertBusy(spinners);
  endAll(spinners);
  yield* assertEndWith(gpu, spinners, null);
}, { allow: "resets" });
