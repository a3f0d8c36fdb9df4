import assert from "node:assert/strict";
import fc from "fast-check";
import { listSettings, scenario, simulate, us } from "../../mod.ts";
import { Run } from "../../src/run/run.ts";
import { run } from "../helpers.ts";

const SLOTS = ["rcs0", "bcs0", "vcs0", "vcs1", { balance: "vcs" }, {
  balance: "vcs",
  bonds: { rcs0: ["vcs1"], vcs0: ["vcs1"] },
}];
const BUFFERS = 3;
const COSTS = listSettings().settings.map(({ name }) => name).filter((name) => name.startsWith("cost."));
const rarely = (arbitrary) => fc.oneof({ weight: 4, arbitrary: fc.constant(undefined) }, { weight: 1, arbitrary });

const step = fc.record({
  context: fc.nat(2),
  engine: fc.nat(SLOTS.length - 1),
  durationUs: fc.oneof(fc.constantFrom(0, 1000, 2000), fc.nat(60), fc.nat(4000)),
  reads: fc.uniqueArray(fc.nat(BUFFERS - 1), { maxLength: 2 }),
  write: rarely(fc.nat(BUFFERS - 1)),
  after: rarely(fc.nat(5)),
  submitFence: rarely(fc.nat(2)),
  gated: rarely(fc.constant(true)),
  endless: rarely(fc.constant(true)),
  preemptible: rarely(fc.constantFrom(false, us(300))),
  holdPreemption: rarely(rarely(fc.constant(true))),
  priority: rarely(fc.constantFrom(-1023, -1, 0, 1, 1023)),
  boost: rarely(rarely(fc.constant(true))),
  sleepUs: rarely(fc.oneof(fc.nat(100), fc.nat(3000))),
  wait: rarely(fc.constant(true)),
});
const programs = fc.array(fc.array(step, { minLength: 1, maxLength: 30, size: "max" }), { minLength: 1, maxLength: 4 });
const machine = fc.record({
  ideal: fc.boolean(),
  seed: fc.nat(9),
  settings: fc.tuple(
    fc.record({
      timeslice_duration_ms: fc.constantFrom(1, 1, 5, 0),
      semaphores: fc.constantFrom(1, 1, 0),
      hz: fc.constantFrom(1000, 300),
      initial_seqno: fc.constantFrom(0, 2 ** 32 - 6, 2 ** 31 - 6),
    }),
    fc.dictionary(fc.constantFrom(...COSTS), fc.constantFrom(0, 1, 7000, 90_000), { maxKeys: 5 }),
    // With no slices, a request can busy-wait for one that it has displaced, and the driver never notices.
  ).map(([settings, costs]) => ({
    ...settings,
    ...costs,
    ...settings.timeslice_duration_ms === 0 && { semaphores: 0 },
  })),
});

/** `order` gets each request with its step, in the order the driver took them. */
function workload(clientPrograms, order = []) {
  const body = (steps) =>
    function* (gpu) {
      const contexts = [0, 1, 2].map(() => gpu.createContext({ engines: SLOTS }));
      const buffer = (index) => gpu.sharedBuffer(String(index));
      const made = [];
      const releases = [];
      const releaseAll = () => releases.splice(0).forEach((release) => release());
      for (const step of steps) {
        const context = contexts[step.context];
        if (step.priority !== undefined) context.setPriority(step.priority);
        const gate = step.gated && gpu.createGate();
        const earlier = (back) => back === undefined ? undefined : made.at(-1 - back);
        const after = earlier(step.after);
        const request = yield* gpu.exec({
          context,
          engine: step.engine,
          duration: step.endless ? Infinity : us(step.durationUs),
          reads: step.reads.map(buffer),
          writes: step.write === undefined ? [] : [buffer(step.write)],
          after: [gate, after].filter(Boolean),
          submitFence: earlier(step.submitFence),
          preemptible: step.preemptible,
          holdPreemption: step.holdPreemption,
        });
        made.push(request);
        order.push({ step, request, after, context });
        if (gate) releases.push(() => gate.open());
        if (step.endless) releases.push(() => request.end());
        if (step.boost) gpu.boost(request);
        if (step.sleepUs !== undefined) yield* gpu.sleep(us(step.sleepUs));
        if (step.sleepUs !== undefined || step.wait) releaseAll();
        if (step.wait) yield* gpu.wait(request);
      }
      releaseAll();
    };
  return scenario({ clients: Object.fromEntries(clientPrograms.map((steps, index) => [`c${index}`, body(steps)])) });
}

const RUNS = Number(Deno.env.get("I915SIM_PROPERTY_RUNS") ?? 400);

Deno.test("random workloads finish, keep the invariants, and keep the order that a naive model asks for", () => {
  fc.assert(
    fc.property(programs, machine, (clientPrograms, options) => {
      const order = [];
      const result = run(workload(clientPrograms, order), options);
      assert.equal(result.log.length, clientPrograms.flat().length);
      const writes = (a, b) => a.write !== undefined && (a.write === b.write || b.reads.includes(a.write));
      order.forEach((later, index) => {
        for (const earlier of order.slice(0, index)) {
          const sameRing = earlier.context === later.context && earlier.step.engine === later.step.engine;
          if (
            sameRing || later.after === earlier.request || writes(earlier.step, later.step) ||
            writes(later.step, earlier.step)
          ) {
            assert.ok(later.request.startNs >= earlier.request.endNs);
          }
        }
      });
      for (const { submitNs, readyNs, startNs, endNs, signalNs, runNs } of result.log) {
        assert.ok(submitNs <= readyNs && readyNs <= startNs && startNs + runNs <= endNs && endNs <= signalNs);
      }
      const sum = (items, field) => items.reduce((total, item) => total + item[field], 0);
      assert.equal(sum(result.engines, "payloadNs"), sum(result.log, "runNs"));
      for (const { busyNs, payloadNs, semaphoreNs } of result.engines) {
        assert.ok(payloadNs + semaphoreNs <= busyNs && busyNs <= result.elapsedNs);
      }
    }),
    { seed: 1, numRuns: RUNS },
  );
});

Deno.test("one input gives the same bytes, whichever observers listen", () => {
  fc.assert(
    fc.property(programs, machine, (clientPrograms, options) => {
      const plain = simulate(workload(clientPrograms), options);
      const watched = simulate(workload(clientPrograms), { ...options, check: true, onRequest() {} });
      assert.equal(JSON.stringify(watched), JSON.stringify(plain));
    }),
    { seed: 2, numRuns: 60 },
  );
});

Deno.test("with zero costs and one priority, no engine is without a batch while one is ready for it", () => {
  const plain = (step) => ({
    ...step,
    engine: step.engine % 5,
    ...Object.fromEntries(
      ["priority", "boost", "holdPreemption", "preemptible", "submitFence"].map((key) => [key, undefined]),
    ),
  });
  fc.assert(
    fc.property(programs, (clientPrograms) => {
      const spans = [];
      const records = [];
      const masks = new Map();
      const key = (client, id) => `${client}/${id}`;
      const observers = (sim) => [{
        payloadRunning(engine, { owner: { origin, context } }) {
          spans.push({ engine, key: key(origin.owner.index, origin.id), from: sim.now });
          masks.set(spans.at(-1).key, context.engine.mask);
        },
        payloadStopped: (engine) => spans.findLast((span) => span.engine === engine).to = sim.now,
      }];
      // A semaphore wait can keep an engine for the rest of a slice, since an arrival need not wake the tasklet.
      const options = { ideal: true, settings: { semaphores: false }, onRequest: (record) => records.push(record) };
      new Run([workload(clientPrograms.map((steps) => steps.map(plain)))], options, { observers }).finish();
      for (const at of new Set([...spans.map((span) => span.to), ...records.map((record) => record.readyNs)])) {
        const running = spans.filter((span) => span.from <= at && at < span.to);
        const busyMask = running.reduce((mask, span) => mask | 1 << span.engine, 0);
        for (const { client, id, readyNs, endNs } of records) {
          if (at < readyNs || at >= endNs || running.some((span) => span.key === key(client, id))) continue;
          assert.equal(masks.get(key(client, id)) & ~busyMask, 0, `request ${key(client, id)} could run at ${at}`);
        }
      }
    }),
    { seed: 3, numRuns: RUNS },
  );
});
