import assert from "node:assert/strict";
import { ms } from "../../mod.ts";
import { assertFinishes, clientTest, conformanceTest, EVERY_GENERATION, execbufErrno, once } from "./helpers.ts";

const EVERYWHERE = { machines: EVERY_GENERATION };
const PAGE = 4096;
const MIB = 2 ** 20;

conformanceTest("gem_softpin@invalid", once, (run, _, { platform }) =>
  run(function* (gpu) {
    const buffer = gpu.createBatch([], { size: 2 * PAGE });
    const pinAt = (offset, flags = {}) =>
      execbufErrno(gpu, { objects: [{ buffer, offset, pinned: true, supports48Bit: true, ...flags }] });
    assert.equal(yield* pinAt(PAGE, { alignment: 64 * 1024 }), "EINVAL");
    assert.equal(yield* pinAt(-PAGE), "EINVAL");
    // In 48 bits, the last page of the address space is the one just tried.
    if (platform === "hsw") {
      assert.equal(yield* pinAt(2 ** 31 - PAGE), "EINVAL");
      assert.equal(yield* pinAt(2 ** 31 - 2 * PAGE), null);
      return;
    }
    assert.equal(yield* pinAt(2 ** 47), "EINVAL");
    assert.equal(yield* pinAt(-(2 ** 47)), null);
    assert.equal(yield* pinAt(2 ** 32, { supports48Bit: false }), "EINVAL");
    assert.equal(yield* pinAt(2 ** 32), null);
  }), EVERYWHERE);

clientTest("gem_softpin@overlap", once, function* (gpu) {
  const hole = { buffer: gpu.createBatch([], { size: 3 * MIB }) };
  yield* gpu.execbuf({ objects: [hole] });
  const middle = hole.offset + MIB;
  const fixed = { buffer: gpu.createBuffer({ size: MIB }), pinned: true, offset: middle };
  const moving = { buffer: gpu.createBatch([], { size: MIB }), pinned: true };
  function* pinAt(offset) {
    moving.offset = offset;
    const errno = yield* execbufErrno(gpu, { objects: [fixed, moving] });
    assert.deepEqual([fixed.offset, moving.offset], [middle, offset]);
    return errno;
  }
  assert.equal(yield* pinAt(middle - MIB), null);
  assert.equal(yield* pinAt(middle + MIB), null);
  for (let offset = middle - MIB + PAGE; offset < middle + MIB; offset += PAGE) {
    const errno = yield* pinAt(offset);
    assert.ok(errno === "EINVAL" || errno === "ENOSPC", `${errno} at a distance of ${offset - middle}`);
  }
}, EVERYWHERE);

conformanceTest("gem_softpin@evict-active", once, (run) => {
  const result = run(function* (gpu) {
    const victim = { buffer: gpu.createBatch([{ work: ms(10) }]), offset: MIB };
    const running = yield* gpu.execbuf({ objects: [victim] });
    assert.notEqual(gpu.busy(victim.buffer), null);

    const usurper = { buffer: gpu.createBatch([]), pinned: true, offset: victim.offset };
    const submission = yield* gpu.execbuf({ objects: [usurper] });
    assert.equal(usurper.offset, victim.offset);
    assert.ok(running.signalled, "a batch lost its binding while it ran");
    yield* assertFinishes(gpu, submission);
  });
  assert.equal(result.clients[0].evictions, 1);
}, EVERYWHERE);
