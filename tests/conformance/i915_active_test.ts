import assert from "node:assert/strict";
import { commitRequest, createRequest } from "../../src/driver/request-construction.ts";
import { Priority } from "../../src/driver/scheduler/priority.ts";
import { Active } from "../../src/driver/sync/active.ts";
import { awaitCompletion } from "../../src/driver/sync/dependencies.ts";
import { FenceHandle } from "../../src/uapi/handles.ts";
import { assertFinishes, clientTest, driverEngine, EVERY_GENERATION, once, settle } from "./helpers.ts";

const enginesOf = (gpu) => gpu.engines.map((name) => driverEngine(gpu, name));

/** Gives a function that says how often the tracker's callback has run. */
function countRetirements(tracker) {
  let count = 0;
  tracker.whenIdle(() => count++);
  return () => count;
}

/** The model has no i915_active_wait, so this takes its two steps: flush the barriers, then wait for the fences. */
function* waitFor(gpu, tracker) {
  if (tracker.barriers > 0) { for (const { power } of enginesOf(gpu)) commitRequest(power.createPulse(Priority.min)); }
  yield* assertFinishes(gpu, tracker.pending.map((fence) => new FenceHandle(gpu.defaultContext.device, fence)));
}

// Upstream has one gate for all. With one each, the tracker must also outlast every request but the last.
clientTest("i915_active@live_active_wait", once, function* (gpu) {
  const tracker = new Active();
  const gates = enginesOf(gpu).map(({ power }) => {
    const gate = gpu.createGate();
    const request = createRequest(power.kernelContext, null, 0, null);
    awaitCompletion(request, gate.fence);
    tracker.add(request);
    commitRequest(request);
    return gate;
  });
  const retirements = countRetirements(tracker);
  for (const [opened, gate] of gates.entries()) {
    yield* settle(gpu);
    assert.equal(tracker.pending.length, gates.length - opened);
    assert.equal(retirements(), 0, "retired too early");
    gate.open();
  }

  yield* waitFor(gpu, tracker);
  assert.equal(retirements(), 1);
}, { machines: EVERY_GENERATION });

clientTest("i915_active@live_active_barrier", once, function* (gpu) {
  const tracker = new Active();
  for (const { power } of enginesOf(gpu)) {
    // Held awake, since parking would take up the barrier without a flush.
    power.get();
    power.addBarrier(tracker);
  }
  const retirements = countRetirements(tracker);
  yield* settle(gpu);
  assert.equal(retirements(), 0, "retired too early");

  yield* waitFor(gpu, tracker);
  assert.equal(retirements(), 1);
  for (const { power } of enginesOf(gpu)) power.put();
}, { machines: EVERY_GENERATION });
