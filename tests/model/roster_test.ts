import assert from "node:assert/strict";
import fc from "fast-check";
import { NOT_ENROLLED, Roster } from "../../src/support/roster.ts";

Deno.test("a roster holds what a Set would, in the same order", () => {
  const moves = fc.array(fc.nat(19), { minLength: 300, maxLength: 300 });
  fc.assert(
    fc.property(moves, (numbers) => {
      const items = Array.from({ length: 20 }, (_, number) => ({ number, rosterPlace: NOT_ENROLLED }));
      const [roster, set] = [new Roster(), new Set()];
      for (const item of numbers.map((number) => items[number])) {
        if (set.delete(item)) roster.remove(item);
        else {
          set.add(item);
          roster.add(item);
        }
        assert.deepEqual(roster.all(), [...set]);
        assert.equal(roster.first, [...set][0] ?? null);
      }
    }),
    { seed: 1, numRuns: 20 },
  );
});
