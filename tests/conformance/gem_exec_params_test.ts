import assert from "node:assert/strict";
import { assertFinishes, clientTest, emptyBatch, EVERY_GENERATION, execbufErrno, once } from "./helpers.ts";

const paramsTest = (name, client) => clientTest(name, once, client, { machines: EVERY_GENERATION });

const RING = { render: 1, video: 2, enhancement: 4, mask: 63 };

paramsTest("gem_exec_params@invalid-ring", function* (gpu) {
  const objects = emptyBatch(gpu);
  assert.equal(yield* execbufErrno(gpu, { objects, ring: RING.mask }), "EINVAL");
  assert.equal(yield* execbufErrno(gpu, { objects, ring: RING.enhancement + 1 }), "EINVAL");
  assert.equal(yield* execbufErrno(gpu, { objects, ring: RING.enhancement }), null);
});

paramsTest("gem_exec_params@invalid-bsd1-flag-on-render", function* (gpu) {
  const objects = emptyBatch(gpu);
  assert.equal(yield* execbufErrno(gpu, { objects, ring: RING.render, videoInstance: 1 }), "EINVAL");
  assert.equal(yield* execbufErrno(gpu, { objects, ring: RING.render }), null);
  assert.equal(yield* execbufErrno(gpu, { objects, ring: RING.video, videoInstance: 1 }), null);
});

paramsTest("gem_exec_params@invalid-fence-in-submit", function* (gpu) {
  const objects = emptyBatch(gpu);
  const gate = gpu.createGate();
  assert.equal(yield* execbufErrno(gpu, { objects, after: gate }), null);
  assert.equal(yield* execbufErrno(gpu, { objects, submitFence: gate }), null);
  assert.equal(yield* execbufErrno(gpu, { objects, after: gate, submitFence: gate }), "EINVAL");
  gate.open();
  yield* assertFinishes(gpu, objects[0].buffer);
});

paramsTest("gem_exec_params@invalid-batch-start-offset", function* (gpu) {
  const size = 4096;
  const objects = [{ buffer: gpu.createBatch([], { size }) }];
  const most = 2 ** 32 - 1;
  const mostAligned = 2 ** 32 - 8;
  const upstream = [[0, most], [most, 0], [most, most], [mostAligned, 0], [0, mostAligned], [size, 0], [size, size]];
  // Upstream's misaligned values are also too large. These have one fault each.
  const barelyWrong = [[4, 0], [0, 12], [8, size]];
  for (const [batchStart, batchLength] of [...upstream, ...barelyWrong]) {
    const errno = yield* execbufErrno(gpu, { objects, batchStart, batchLength });
    assert.equal(errno, "EINVAL", `${batchLength} bytes from ${batchStart}`);
  }
  assert.equal(yield* execbufErrno(gpu, { objects, batchStart: 0, batchLength: size }), null);
});

paramsTest("gem_exec_params@batch-first", function* (gpu) {
  const target = { buffer: gpu.createBuffer(), write: true, pinned: true, offset: 0x200000 };
  const storing = (value, offset) => ({
    buffer: gpu.createBatch([{ storeAt: target.offset, value }]),
    pinned: true,
    offset,
  });
  const objects = [storing(1, 0x100000), target, storing(2, 0x300000)];
  yield* assertFinishes(gpu, yield* gpu.execbuf({ objects }));
  assert.equal(target.buffer.read(), 2);
  yield* assertFinishes(gpu, yield* gpu.execbuf({ objects, batchFirst: true }));
  assert.equal(target.buffer.read(), 1);
});
