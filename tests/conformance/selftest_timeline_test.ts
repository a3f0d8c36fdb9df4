import assert from "node:assert/strict";
import { ms } from "../../mod.ts";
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
