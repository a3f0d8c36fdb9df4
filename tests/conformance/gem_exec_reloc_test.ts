import assert from "node:assert/strict";
import { us } from "../../mod.ts";
import {
  assertFinishes,
  BEFORE_GEN12,
  conformanceTest,
  errnoOf,
  EVERY_GENERATION,
  execbufErrno,
  EXECLISTS,
  HASWELL,
  once,
  range,
  wordsOf,
} from "./helpers.ts";

const WITH_RELOCATIONS = [...HASWELL, ...BEFORE_GEN12, ...EXECLISTS];
const COMMAND_BYTES = 8;

/** Where upstream skips the test, its first relocation must be refused (eb_validate_vma). */
function relocationTest(name, client) {
  conformanceTest(name, once, (run, _, machine) =>
    run(function* (gpu) {
      assert.equal(yield* errnoOf(() => client(gpu, machine)), WITH_RELOCATIONS.includes(machine) ? null : "EINVAL");
    }), { machines: EVERY_GENERATION });
}

relocationTest("gem_exec_reloc@basic-cpu-noreloc", function* (gpu, machine) {
  const size = 8192;
  const buffer = gpu.createBatch([], { size });
  // On both sides of the end of a page, and across it.
  for (const offset of [4088, 4092, 4096, 4100, 4104]) {
    const relocation = { target: buffer, offset, presumedOffset: -1, readDomains: ["instruction"] };
    const object = { buffer, offset: -1, relocations: [relocation] };
    const [low, high] = [offset / 4, offset / 4 + 1];
    const assertMends = function* (staleLow, staleHigh) {
      buffer.write(staleLow, low);
      buffer.write(staleHigh, high);
      yield* assertFinishes(gpu, yield* gpu.execbuf({ objects: [object], noReloc: true }));
      const patched = buffer.read(low) + (HASWELL.includes(machine) ? 0 : buffer.read(high) * 2 ** 32);
      assert.deepEqual([relocation.presumedOffset, object.offset], [patched, patched]);
    };
    yield* assertMends(0xffffffff, 0xffffffff);

    const address = object.offset;
    relocation.presumedOffset = object.offset = address + size;
    yield* assertMends(address + size, 0);
    assert.equal(object.offset, address, "a bound buffer moved");
  }
});

relocationTest("gem_exec_reloc@basic-active", function* (gpu) {
  const passes = range(1024);
  const target = gpu.createBuffer();
  // Each part lasts long enough to be running still when the next call comes.
  const partOf = (pass) => [{ work: us(200) }, { storeAt: 0, value: pass + 1 }, { end: true }];
  const partBytes = partOf(0).length * COMMAND_BYTES;
  const relocation = { target, readDomains: ["instruction"], writeDomains: ["instruction"] };
  const batch = gpu.createBatch(passes.flatMap(partOf), { size: 64 * 1024 });
  const objects = [{ buffer: target }, { buffer: batch, relocations: [relocation] }];
  for (const pass of passes) {
    const batchStart = pass * partBytes;
    Object.assign(relocation, { offset: batchStart + COMMAND_BYTES, delta: 4 * pass, presumedOffset: -1 });
    yield* gpu.execbuf({ engine: gpu.engines[pass % gpu.engines.length], objects, batchStart });
    assert.notEqual(gpu.busy(batch), null);
  }
  batch.close();
  // A read waits only for writers, and nothing but the write domain makes these batches that.
  yield* gpu.access(target, "read");
  assert.deepEqual(wordsOf(target, passes.length), passes.map((pass) => pass + 1));
});

relocationTest("gem_exec_reloc@invalid-domains", function* (gpu) {
  const target = gpu.createBuffer();
  const batch = gpu.createBatch([]);
  const withDomains = (readDomains, writeDomains) => ({
    objects: [{ buffer: target }, { buffer: batch, relocations: [{ target, offset: 64, readDomains, writeDomains }] }],
  });
  yield* gpu.execbuf(withDomains([], []));
  yield* gpu.execbuf(withDomains(["render", "instruction"], ["render"]));
  const invalid = [
    ...["cpu", "gtt", "unknown"].flatMap((domain) => [[[domain], []], [[domain], [domain]], [[], [domain]]]),
    [["render", "instruction"], ["render", "instruction"]],
  ];
  for (const domains of invalid) {
    assert.equal(yield* execbufErrno(gpu, withDomains(...domains)), "EINVAL", JSON.stringify(domains));
  }
});
