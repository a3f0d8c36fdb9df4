import assert from "node:assert/strict";
import { ms } from "../../mod.ts";
import { runClient, thrownBy } from "../helpers.ts";

Deno.test("signalling a point also follows the point before, and signalling a binary syncobj does not", () => {
  const secondStartNs = (points) =>
    runClient(function* (gpu) {
      const syncobj = gpu.createSyncobj();
      yield* gpu.exec({ duration: ms(10), fences: [{ syncobj, point: points[0], signal: true }] });
      yield* gpu.exec({ engine: "bcs0", fences: [{ syncobj, point: points[1], signal: true }] });
    }, { ideal: true }).log[1].startNs;
  assert.deepEqual([secondStartNs([1, 2]), secondStartNs([0, 0])], [ms(10), 0]);
});

Deno.test("waiting on an empty syncobj while signalling it is refused in the array, and taken in the extension", () => {
  runClient(function* (gpu) {
    const fences = [{ syncobj: gpu.createSyncobj(), wait: true, signal: true }];
    assert.equal(thrownBy(() => gpu.exec({ fences })).errno, "EINVAL");
    yield* gpu.exec({ extensions: { name: "timeline_fences", fences } });
  });
});

Deno.test("two syncobjs can go on from one link, and a repeated point stands for the newer fence", () => {
  runClient(function* (gpu) {
    const [a, b, gate, later] = [gpu.createSyncobj(), gpu.createSyncobj(), gpu.createGate(), gpu.createGate()];
    a.attach(gate, 1);
    b.attach(a.fenceAt(1));
    a.signal(2);
    b.signal(3);
    gate.open();
    assert.deepEqual([a.value, b.value], [2, 3]);
    a.attach(later, 2);
    assert.equal(yield* gpu.wait(a.fenceAt(2), { timeout: ms(1) }), false);
  });
});

Deno.test("a point can be passed on through 10,000 syncobjs", () => {
  runClient(function* (gpu) {
    let fence = yield* gpu.exec({ duration: ms(5) });
    for (let count = 0; count < 10_000; count++) {
      const syncobj = gpu.createSyncobj();
      syncobj.attach(fence, 1);
      fence = syncobj.fenceAt(1);
    }
    yield* gpu.wait(fence);
    assert.equal(gpu.now, ms(5));
  }, { ideal: true });
});

Deno.test("a query passes over a signalled point, and stops where the points stop rising", () => {
  // dma_fence_chain_walk drops the link of point 1, and the query takes prev_seqno from the link of point 2.
  runClient(function* (gpu) {
    const gate = gpu.createGate();
    const values = [0, 1].map((first) => {
      const syncobj = gpu.createSyncobj();
      syncobj.attach(gate, first);
      syncobj.signal(first + 1);
      syncobj.attach(gate, first + 2);
      return syncobj.value;
    });
    gate.open();
    assert.deepEqual(values, [1, 0]);
    yield* gpu.wait(gate);
  });
});

Deno.test("an entry with neither flag waits in the extension, and not in the array", () => {
  const { log } = runClient(function* (gpu) {
    const syncobj = gpu.createSyncobj();
    const extension = (point) => ({ name: "timeline_fences", fences: [{ syncobj, point }] });
    yield* gpu.exec({ duration: ms(10), extensions: extension(1), engine: "rcs0" });
    syncobj.attach(yield* gpu.exec({ duration: ms(10) }), 1);
    assert.equal(thrownBy(() => gpu.exec({ extensions: extension(2) })).errno, "EINVAL");
    yield* gpu.exec({ engine: "vcs0", fences: [{ syncobj }] });
    yield* gpu.exec({ engine: "bcs0", extensions: extension(1) });
  }, { ideal: true });
  assert.deepEqual(log.map(({ startNs }) => startNs), [0, ms(10), 0, ms(20)]);
});
