import assert from "node:assert/strict";
import { clientTest, eachEngine, execbufErrno, HASWELL } from "./helpers.ts";

// Commands here have names and no encoding, so an unknown name stands for an unknown client field.
clientTest("gen7_exec_parse@basic-rejected", eachEngine, function* (gpu, engine) {
  const errnoFor = (command) =>
    execbufErrno(gpu, { engine, objects: [{ buffer: gpu.createBatch([{ command }]) }], batchLength: 16 });
  assert.equal(yield* errnoFor("INVALID_CLIENT"), "EINVAL");
  assert.equal(yield* errnoFor("MI_NOOP"), null);
}, { machines: HASWELL });
