import assert from "node:assert/strict";
import { resolveSettings } from "../../src/platform/settings.ts";
import { measureRequestLatency } from "../../src/study/calibrate/request-latency.ts";

Deno.test("the default costs give Tiger Lake's sixteen figures within 10%", () => {
  // perf_request_latency on Linux 6.1-rc2, in its order: render, and the median of the other engines.
  const measured = [
    [1185, 37_474, 15_547, 14_401, 41_992, 63_164, 36_992, 45_365],
    [938, 22_845, 15_006, 2617, 9760, 37_286, 30_743, 29_688],
  ];
  const settings = resolveSettings({});
  settings.platform.engines.forEach(({ name, render }, engine) => {
    const simulated = Object.entries(measureRequestLatency(settings, engine));
    assert.equal(simulated.length, 8);
    simulated.forEach(([measurement, ns], row) => {
      assert.ok(Math.abs(ns / measured[render ? 0 : 1][row] - 1) <= 0.1, `${name}: ${measurement} is ${ns} ns`);
    });
  });
});
