import assert from "node:assert/strict";
import { ms } from "../../mod.ts";
import { errnoOf } from "../conformance/helpers.ts";
import { runClient, thrownBy } from "../helpers.ts";

const PAGE = 4096;

/** Ways to fail in each phase that follows validation. */
const LATE_FAILURES = {
  ENOSPC: (gpu) => ({ objects: [{ buffer: gpu.createBuffer({ size: 8 * PAGE }) }, { buffer: gpu.createBatch([]) }] }),
  ENOENT: (gpu) => ({
    objects: [{
      buffer: gpu.createBatch([]),
      pinned: true,
      offset: PAGE,
      relocations: [{ target: gpu.createBuffer(), offset: 0 }],
    }],
  }),
  EACCES: (gpu) => ({ engine: "bcs0", objects: [{ buffer: gpu.createBatch([{ loadRegister: "RING_TAIL" }]) }] }),
  EINTR: (gpu) => {
    gpu.alarm(ms(1));
    return { objects: [{ buffer: gpu.createBuffer({ size: 6 * PAGE }) }, { buffer: gpu.createBatch([]) }] };
  },
};

for (const [errno, optionsFor] of Object.entries(LATE_FAILURES)) {
  Deno.test(`a call that fails with ${errno} leaves no request, fence or reservation behind`, () => {
    const { log } = runClient(function* (gpu) {
      const vm = gpu.createVm(8 * PAGE);
      const context = gpu.createContext({ vm });
      const [syncobj, output] = [gpu.createSyncobj(), gpu.createBuffer()];
      yield* gpu.exec({ context, engine: "vcs0", duration: ms(5), reads: [gpu.createBuffer()] });
      const options = optionsFor(gpu);
      options.objects.unshift({ buffer: output, write: true });
      assert.equal(
        yield* errnoOf(() => gpu.execbuf({ ...options, context, fences: [{ syncobj, signal: true }] })),
        errno,
      );
      assert.deepEqual([gpu.busy(output), thrownBy(() => syncobj.fenceAt()).errno], [null, "EINVAL"]);
      assert.equal(vm.space.all().some((vma) => vma.reserved), false);
      yield* gpu.exec({ context, reads: [gpu.createBuffer({ size: 8 * PAGE })] });
    }, { platform: "skl" });
    assert.deepEqual(log.map(({ id, error }) => [id, error]), [[0, null], [1, null]]);
  });
}

Deno.test("a chain of extensions may have 512 links and no more, and a refused call uses up no context number", () => {
  const chain = (links) =>
    Array.from({ length: links }).reduce((next) => ({ name: "setparam", parameters: { priority: 5 }, next }), null);
  const { log } = runClient(function* (gpu) {
    const errno = (extensions) => thrownBy(() => gpu.createContext({ extensions })).errno;
    assert.deepEqual([errno(chain(513)), errno({ ...chain(1), next: { name: "clone" } })], ["E2BIG", "EINVAL"]);
    yield* gpu.exec({ context: gpu.createContext({ extensions: chain(512) }) });
  });
  assert.deepEqual([log[0].ctx, log[0].priority], [1, 5]);
});

Deno.test("an option of the wrong kind is named, and never taken for something else", () => {
  runClient(function* (gpu) {
    const withObject = (more) => () => gpu.execbuf({ objects: [{ buffer: gpu.createBatch([]), ...more }] });
    const withExtensions = (extensions) => () => gpu.createContext({ extensions });
    const priority = (priority, next) => ({ name: "setparam", parameters: { priority }, next });
    const mistakes = [
      [withObject({ pinned: true, offset: "8192" }), /offset must be a whole number/],
      [withObject({ pinned: true, offset: null }), /offset must be a whole number/],
      [withObject({ offset: 8192n }), /offset must be a whole number/],
      [withObject({ relocations: { offset: 0 } }), /relocations must be a list/],
      [withObject({ write: 1 }), /write must be true or false/],
      [withExtensions({ name: "setparam" }), /parameters of setparam must be an object/],
      [withExtensions({ ...priority(1), nxet: null }), /nxet.*next/],
      [withExtensions([priority(1)]), /not a list/],
      [withExtensions(priority(5000, priority(0))), /priority must be/],
    ];
    for (const [call, message] of mistakes) assert.match(thrownBy(call).message, message);
    yield* gpu.sleep(1);
  });
});
