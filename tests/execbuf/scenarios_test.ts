import assert from "node:assert/strict";
import { ms } from "../../mod.ts";
import { ADDRESSES, blitter, CALLS } from "../../scenarios/no-reloc.ts";
import { broadcast } from "../../scenarios/read-read.ts";
import { FRAMES, renderer } from "../../scenarios/working-set.ts";
import { run } from "../helpers.ts";

Deno.test("working-set: idle buffers are evicted with no wait, and busy ones stall each frame", () => {
  const outcome = (...args) => {
    const [{ evictions, execbufNs }] = run(renderer(...args), { ideal: true }).clients;
    return [evictions, execbufNs];
  };
  assert.deepEqual(outcome(64, 32), [0, 0]);
  // From the third frame on, each displaces the textures of the frame before last.
  assert.deepEqual(outcome(96, 32), [32 * (FRAMES - 2), 0]);
  // From the second on, each arrives 1 ms into the 2 ms of the frame whose addresses it needs.
  assert.equal(outcome(96, 48)[1], ms(FRAMES - 1));
});

Deno.test("read-read: a frame takes 4 + 3 ms with readers side by side, and 4 + 4 x 3 ms without", () => {
  const elapsedNs = (consumers) => run(broadcast(consumers), { ideal: true }).elapsedNs;
  assert.deepEqual([elapsedNs("reads"), elapsedNs("writes")], [ms(700), ms(1600)]);
});

Deno.test("no-reloc: presumed offsets save the writes, and NO_RELOC the checks too", () => {
  const options = { ideal: true, settings: { "cost.relocation_check_ns": 1 } };
  const [forgets, remembers, promises] = ["forgets", "remembers", "promises"].map((habit) =>
    run(blitter(habit), options).clients[0]
  );
  assert.deepEqual([forgets, remembers, promises].map((each) => each.relocations / ADDRESSES), [CALLS, 1, 1]);
  assert.deepEqual([remembers.execbufNs, promises.execbufNs], [CALLS * ADDRESSES, ADDRESSES]);
});
