import assert from "node:assert/strict";
import { RandomStream, Simulation } from "../../src/kernel/mod.ts";

const draw = (count, next) => Array.from({ length: count }, next);

Deno.test("a stream depends on its seed and name, and on no other stream", () => {
  const alone = new Simulation(7);
  const crowded = new Simulation(7);
  const expected = draw(20, () => alone.random("a").uint32());
  assert.deepEqual(draw(20, () => (crowded.random("b").uint32(), crowded.random("a").uint32())), expected);
  assert.equal(new Set(expected).size, 20);
  const firsts = [[7, "a"], [8, "a"], [7, "b"], [71, ""], [7, "1"]].map(([seed, name]) =>
    new RandomStream(seed, name).uint32()
  );
  assert.equal(new Set(firsts).size, 5);
});

Deno.test("between is uniform and includes both ends, within a stream and across seeds", () => {
  const stream = new RandomStream(1, "dice");
  for (
    const rolls of [
      draw(60_000, () => stream.between(1, 6)),
      draw(60_000, (_, seed) => new RandomStream(seed, "dice").between(1, 6)),
    ]
  ) {
    const counts = [1, 2, 3, 4, 5, 6].map((face) => rolls.filter((roll) => roll === face).length);
    assert.equal(counts.reduce((a, b) => a + b), 60_000);
    // The 99.9% point of chi-squared with five degrees of freedom.
    assert.ok(counts.reduce((sum, count) => sum + (count - 10_000) ** 2 / 10_000, 0) < 20.5, String(counts));
  }
});

Deno.test("exponential has its mean, and 1/e of its draws above it", () => {
  const stream = new RandomStream(1, "gaps");
  const gaps = draw(100_000, () => stream.exponential(1e6));
  assert.ok(gaps.every(Number.isInteger));
  assert.ok(Math.abs(gaps.reduce((a, b) => a + b) / 1e5 / 1e6 - 1) < 0.01);
  assert.ok(Math.abs(gaps.filter((gap) => gap > 1e6).length / 1e5 - 1 / Math.E) < 0.005);
});
