import assert from "node:assert/strict";
import { ms } from "../../mod.ts";
import { Timeline } from "../../src/driver/sync/timeline.ts";
import { assertBusy, assertFinishes, assertRanInOrder, clientTest, eachEngine, range, submitEach } from "./helpers.ts";

// A request takes two numbers, so the first ends just short of the wrap and the other two come after it.
const BEFORE_WRAP = { initial_seqno: 2 ** 32 - 4 };

clientTest("selftest_timeline@live_hwsp_rollover_user", eachEngine, function* (gpu, engine) {
  const requests = yield* submitEach(range(3), () => gpu.exec({ engine, duration: ms(1) }));
  assertBusy(requests);
  yield* assertFinishes(gpu, requests[2], ms(200));
  assert.deepEqual(requests.map((request) => request.signalled), [true, true, true]);
  assertRanInOrder(requests);
}, { settings: BEFORE_WRAP });

const INT_MAX = 2 ** 31 - 1;
const UINT_MAX = 2 ** 32 - 1;
/** Each step asks whether a number is covered, and may then record it. */
const SYNC_STEPS = [
  { seqno: 0, covered: false, record: false },
  { seqno: 0, covered: false, record: true },
  { seqno: 0, covered: true, record: true },
  { seqno: 1, covered: false, record: true },
  { seqno: 1, covered: true, record: true },
  { seqno: 0, covered: true, record: false },
  { seqno: 2, covered: false, record: true },
  { seqno: 4, covered: false, record: true },
  { seqno: INT_MAX, covered: false, record: true },
  { seqno: INT_MAX - 1, covered: true, record: false },
  { seqno: INT_MAX + 1, covered: false, record: true },
  { seqno: INT_MAX, covered: true, record: false },
  { seqno: UINT_MAX, covered: false, record: true },
  { seqno: 0, covered: false, record: true },
  { seqno: UINT_MAX, covered: true, record: false },
];

Deno.test("selftest_timeline@igt_sync", () => {
  const others = range(64).map((index) => new Timeline(index + 1, "rcs", 0));
  const stepByStep = SYNC_STEPS.flatMap((step) => others.map((other) => [other, step]));
  const oneByOne = others.flatMap((other) => SYNC_STEPS.map((step) => [other, step]));
  for (const order of [stepByStep, oneByOne]) {
    const timeline = new Timeline(0, "rcs", 0);
    for (const [other, step] of order) {
      const where = `step ${SYNC_STEPS.indexOf(step)} on timeline ${other.id}`;
      assert.equal(timeline.hasAwaited(other, step.seqno), step.covered, where);
      if (step.record) timeline.noteAwaited(other, step.seqno);
    }
  }
});
