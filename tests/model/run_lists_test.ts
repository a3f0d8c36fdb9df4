import assert from "node:assert/strict";
import fc from "fast-check";
import { FirmwareContext, RunLists } from "../../src/hardware/guc/run-lists.ts";

const masks = fc.array(fc.integer({ min: 1, max: 7 }), { minLength: 6, maxLength: 6 });
const step = fc.record({
  index: fc.nat(5),
  level: fc.nat(3),
  call: fc.constantFrom("pushBack", "pushFront", "remove"),
});

Deno.test("each engine's next context is the first in line at the most urgent level that may use it", () => {
  fc.assert(
    fc.property(masks, fc.array(step, { size: "medium" }), (masks, steps) => {
      const contexts = masks.map((engineMask, id) => new FirmwareContext(id, [{ engineMask }]));
      const lists = new RunLists(3);
      let line = [];
      for (const { index, level, call } of steps) {
        const context = contexts[index];
        context.level = level;
        lists[call](context);
        line = line.filter((each) => each !== context);
        if (call !== "remove") line[call === "pushBack" ? "push" : "unshift"](context);
        for (const engine of [0, 1, 2]) {
          const expected = line.toSorted((a, b) => a.level - b.level).find((each) => each.engineMask & 1 << engine);
          assert.equal(lists.firstFor(engine)?.id, expected?.id);
        }
      }
      lists.clear();
      assert.deepEqual([0, 1, 2].map((engine) => lists.firstFor(engine)), [null, null, null]);
    }),
    { seed: 1 },
  );
});
