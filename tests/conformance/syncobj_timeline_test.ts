import assert from "node:assert/strict";
import { ms } from "../../mod.ts";
import { assertBetween, clientTest, conformanceTest, errnoOf, once } from "./helpers.ts";

/** Attaches the fences for 1, 2, 3 and so on of a new sw_sync timeline at those points, and gives that timeline. */
function attachAt(gpu, syncobj, points) {
  const timeline = gpu.createTimeline();
  points.forEach((point, index) => syncobj.attach(timeline.fenceAt(index + 1), point));
  return timeline;
}

clientTest("syncobj_timeline@signal", once, function* (gpu) {
  const syncobj = gpu.createSyncobj();
  const look = (forSubmit) => gpu.waitSyncobjs([{ syncobj, point: 1 }], { forSubmit, timeout: 0 });
  assert.equal(yield* errnoOf(() => look(false)), "EINVAL");
  assert.equal(yield* look(true), null);

  syncobj.signal(1);
  assert.equal(yield* look(false), 0);
  assert.equal(yield* look(true), 0);
});

conformanceTest("syncobj_timeline@wait-for-submit-delayed-submit", once, (run) => {
  let syncobj;
  run({
    *waiter(gpu) {
      syncobj = gpu.createSyncobj();
      assert.equal(yield* gpu.waitSyncobjs([{ syncobj, point: 1 }], { forSubmit: true, timeout: ms(200) }), 0);
      assertBetween(gpu.now, ms(100), ms(101), "the end of the wait");
    },
    *submitter(gpu) {
      yield* gpu.sleep(ms(100));
      attachAt(gpu, syncobj, [1]).advance();
    },
  });
});

clientTest("syncobj_timeline@host-signal-ordered", once, function* (gpu) {
  const syncobj = gpu.createSyncobj();
  const timeline = attachAt(gpu, syncobj, [1, 2, 3, 4, 5]);
  const lookAt8 = () => gpu.waitSyncobjs([{ syncobj, point: 8 }], { timeout: 0 });
  timeline.advance(3);
  assert.equal(syncobj.value, 3);
  syncobj.signal(8);
  assert.equal(syncobj.value, 3);
  assert.equal(yield* lookAt8(), null);

  timeline.advance(5);
  assert.equal(syncobj.value, 8);
  assert.equal(yield* lookAt8(), 0);
});

clientTest("syncobj_timeline@device-submit-unordered", once, function* (gpu) {
  const syncobj = gpu.createSyncobj();
  attachAt(gpu, syncobj, [1, 5, 3, 6, 7]).advance(3);
  assert.equal(syncobj.value, 5);
  for (const flag of [{ forSubmit: true }, { all: true }]) {
    assert.equal(yield* gpu.waitSyncobjs([{ syncobj, point: 5 }], { ...flag, timeout: 0 }), 0);
    assert.equal(yield* gpu.waitSyncobjs([{ syncobj, point: 6 }], { ...flag, timeout: 0 }), null);
  }
});

// Upstream refills with a fence that never signals, which a wait for any would get past even if it took that fence up.
conformanceTest("syncobj_timeline@wait-any-snapshot", () => ["pending", "signalled"], (run, refill) => {
  let syncobjs, timelines;
  run({
    *waiter(gpu) {
      syncobjs = [gpu.createSyncobj(), gpu.createSyncobj()];
      timelines = syncobjs.map((syncobj) => attachAt(gpu, syncobj, [1]));
      const targets = syncobjs.map((syncobj) => ({ syncobj, point: 1 }));
      assert.equal(yield* gpu.waitSyncobjs(targets, { timeout: ms(100) }), 1);
      assertBetween(gpu.now, ms(80), ms(81), "the end of the wait");
    },
    *meddler(gpu) {
      yield* gpu.sleepUntil(ms(40));
      syncobjs[0].reset();
      yield* gpu.sleepUntil(ms(60));
      const replacement = attachAt(gpu, syncobjs[0], [1]);
      if (refill === "signalled") replacement.advance();
      yield* gpu.sleepUntil(ms(80));
      timelines[1].advance();
    },
  });
});
