import assert from "node:assert/strict";
import { us } from "../../mod.ts";
import {
  assertFinishes,
  assertRanInOrder,
  assertUnstarted,
  BEFORE_GEN12,
  clientTest,
  MACHINES,
  once,
  settle,
  submitEach,
} from "./helpers.ts";

const WITH_PRIORITIES = { machines: [...BEFORE_GEN12, ...MACHINES] };

const setParam = (parameters, rest = {}) => ({ name: "setparam", parameters, ...rest });

clientTest("gem_ctx_create@ext-param", once, function* (gpu) {
  const refuses = (errno, extensions) => assert.throws(() => gpu.createContext({ extensions }), { errno });
  const parameters = { priority: 32 };
  const loop = setParam(parameters);
  loop.next = loop;
  refuses("EFAULT", "bad-pointer");
  refuses("EINVAL", setParam({ unknown: 0 }));
  refuses("EFAULT", setParam(parameters, { next: "bad-pointer" }));
  refuses("E2BIG", loop);
  for (const contextId of [1, 2 ** 32 - 1]) refuses("EINVAL", setParam(parameters, { contextId }));

  assert.equal(gpu.createContext({ extensions: null }).priority, 0);
  const context = gpu.createContext({ extensions: setParam(parameters, { contextId: 0 }) });
  assert.equal(context.priority, 32);
  yield* assertFinishes(gpu, yield* gpu.exec({ context }));
}, WITH_PRIORITIES);

clientTest("gem_ctx_create@iris-pipeline", once, function* (gpu) {
  const extensions = [{ priority: 768 }, { recoverable: false }, { engines: ["rcs0", "rcs0"] }]
    .reduceRight((next, parameters) => setParam(parameters, { next }), null);
  const context = gpu.createContext({ singleTimeline: true, extensions });
  assert.equal(context.priority, 768);
  assert.equal(context.recoverable, false);

  // The later batch's fence signals first, so only the shared timeline holds it back.
  const timeline = gpu.createTimeline();
  const requests = yield* submitEach(
    [0, 1],
    (slot) => gpu.exec({ context, engine: slot, duration: us(10), after: timeline.fenceAt(2 - slot) }),
  );
  timeline.advance();
  yield* settle(gpu);
  assertUnstarted(requests);

  timeline.advance();
  yield* assertFinishes(gpu, requests);
  assertRanInOrder(requests);
  assert.deepEqual(requests.map((request) => request.engine), ["rcs0", "rcs0"]);
}, WITH_PRIORITIES);
