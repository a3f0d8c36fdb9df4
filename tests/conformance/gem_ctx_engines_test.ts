import assert from "node:assert/strict";
import { ms } from "../../mod.ts";
import {
  assertFinishes,
  classOf,
  clientTest,
  eachEngine,
  errnoOf,
  once,
  range,
  spinner,
  submitEach,
} from "./helpers.ts";

const SLOTS = range(64);

clientTest("gem_ctx_engines@execute-one", eachEngine, function* (gpu, engine) {
  const batchBuffer = gpu.createBuffer();
  for (const filled of [null, ...SLOTS]) {
    const holder = yield* spinner(gpu, { context: gpu.createContext({ engines: [engine] }) });
    const context = gpu.createContext({ engines: SLOTS.map((slot) => slot === filled ? engine : null) });
    for (const slot of SLOTS) {
      const errno = yield* errnoOf(() => gpu.exec({ context, engine: slot, reads: [batchBuffer], after: holder }));
      assert.equal(errno, slot === filled ? null : "EINVAL", `slot ${slot} of a map filled at ${filled}`);
    }
    assert.deepEqual(gpu.busy(batchBuffer), filled === null ? null : { reading: [classOf(engine)], writing: null });

    holder.end();
    yield* assertFinishes(gpu, [holder, batchBuffer]);
    assert.equal(gpu.busy(batchBuffer), null);
  }
});

// Upstream opens the gates in the order of submission, which one shared timeline would pass too.
const bothOrders = (engines) => engines.flatMap((engine) => [false, true].map((lastFirst) => ({ engine, lastFirst })));

clientTest("gem_ctx_engines@independent", bothOrders, function* (gpu, { engine, lastFirst }) {
  const context = gpu.createContext({ engines: SLOTS.map(() => engine) });
  const timeline = gpu.createTimeline();
  const submitted = yield* submitEach(SLOTS.toReversed(), (slot, index) => {
    const after = timeline.fenceAt(lastFirst ? SLOTS.length - index : index + 1);
    return gpu.exec({ context, engine: slot, after });
  });
  const requests = lastFirst ? submitted.toReversed() : submitted;
  for (const turn of SLOTS) {
    timeline.advance();
    yield* gpu.sleep(ms(1));
    assert.deepEqual(requests.map((request) => request.signalled), SLOTS.map((index) => index <= turn));
  }
  assert.deepEqual(requests.map((request) => request.engine), SLOTS.map(() => engine));
});

clientTest("gem_ctx_engines@invalid-engines", once, function* (gpu) {
  const refuses = (errno, engines, extensions = null, context = gpu.createContext()) =>
    assert.throws(() => context.setEngines(engines, extensions), { errno });
  // A map has no size in bytes here. The nearest thing to a bad one is something that is not a list.
  refuses("EINVAL", "rcs0");
  refuses("EINVAL", range(65).map(() => "rcs0"));
  refuses("ENOENT", ["xcs0"]);
  refuses("ENOENT", ["rcs0", "rcs1"]);
  refuses("EFAULT", "bad-pointer");
  refuses("EFAULT", ["rcs0"], "bad-pointer");
  refuses("EINVAL", ["rcs0"], null, gpu.defaultContext);

  const used = gpu.createContext();
  yield* assertFinishes(gpu, yield* gpu.exec({ context: used }));
  refuses("EINVAL", ["rcs0"], null, used);

  const fresh = gpu.createContext();
  fresh.setEngines(SLOTS.map(() => "bcs0"));
  assert.equal((yield* gpu.exec({ context: fresh, engine: 63 })).engine, "bcs0");
});
