import assert from "node:assert/strict";
import {
  assertBusy,
  assertEndWith,
  BEFORE_GEN12,
  clientTest,
  execbufErrno,
  once,
  range,
  settle,
  wordsOf,
} from "./helpers.ts";

const parserTest = (name, client) => clientTest(name, once, client, { machines: BEFORE_GEN12 });

const BATCH_BYTES = 4096;
const COMMAND_BYTES = 8;
const SECOND_STORE = 2;

const noops = (count) => range(count).map(() => ({ command: "MI_NOOP" }));
const onCopyEngine = (objects) => ({ engine: "bcs0", objects, batchLength: BATCH_BYTES });

/** A batch that stores 1 and 2 in the target's first words, and then jumps. */
function storeAndJump(gpu, target, jump) {
  const buffer = gpu.createBatch([
    { command: "MI_NOOP" },
    { storeAt: 0, value: 1 },
    { storeAt: 0, value: 2 },
    { command: "MI_ARB_CHECK" },
    { jump },
  ]);
  const relocations = range(2).map((word) => ({
    target,
    offset: (1 + word) * COMMAND_BYTES,
    delta: 4 * word,
    readDomains: ["command"],
    writeDomains: ["command"],
  }));
  return onCopyEngine([{ buffer: target }, { buffer, relocations }]);
}

parserTest("gen9_exec_parse@batch-without-end", function* (gpu) {
  const full = BATCH_BYTES / COMMAND_BYTES;
  const errnoFor = (buffer) => execbufErrno(gpu, onCopyEngine([{ buffer }]));
  assert.equal(yield* errnoFor(gpu.createBatch(noops(full), { end: false })), "EINVAL");
  assert.equal(yield* errnoFor(gpu.createBatch(noops(full - 1))), null);
});

parserTest("gen9_exec_parse@bb-start-out", function* (gpu) {
  const target = gpu.createBuffer();
  for (const jump of [0xf00d0000 / COMMAND_BYTES, BATCH_BYTES / COMMAND_BYTES, -1]) {
    assert.equal(yield* execbufErrno(gpu, storeAndJump(gpu, target, jump)), "EINVAL", `a jump to ${jump}`);
  }
  yield* settle(gpu);
  assert.deepEqual(wordsOf(target, 2), [0, 0]);
});

parserTest("gen9_exec_parse@bb-start-cmd", function* (gpu) {
  const target = gpu.createBuffer();
  const { requests } = yield* gpu.execbuf(storeAndJump(gpu, target, SECOND_STORE));
  yield* settle(gpu);
  assert.deepEqual(wordsOf(target, 2), [1, 2]);
  assertBusy(requests);

  // Upstream clears a word that a conditional end looks at.
  requests[0].end();
  yield* assertEndWith(gpu, requests, null);
});
