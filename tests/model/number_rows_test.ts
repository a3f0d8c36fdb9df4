import assert from "node:assert/strict";
import { NumberRows } from "../../src/support/number-rows.ts";

Deno.test("rows stay whole as their table grows and loses its front", () => {
  const rows = new NumberRows(3);
  const rowFor = (index) => [-index, index >> 1, 2 ** 53 - 1 - index];
  for (let index = 0; index < 1000; index++) {
    rows.push(...rowFor(index));
    if (index === 300) assert.equal(rows.dropUpTo(1, 49), 100);
  }
  assert.equal(rows.length, 900);
  for (let row = 0; row < 900; row++) assert.deepEqual(rows.row(row), rowFor(row + 100));
  assert.deepEqual([rows.dropUpTo(1, 49), rows.dropUpTo(1, Infinity), rows.length], [0, 900, 0]);
});
