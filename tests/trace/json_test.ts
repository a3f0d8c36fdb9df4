import assert from "node:assert/strict";
import { scenario, seconds, us, wsim } from "../../mod.ts";
import frozen from "../../scenarios/preempt-timeout.ts";
import { awkward, AWKWARD_NAMES, BUSY, MACHINES, traced } from "./helpers.ts";

// DevTools' code expects a browser's class as it loads.
globalThis.DOMRect ??= class {};
const { TraceModel } = await import("@paulirish/trace_engine");

async function inDevTools(events) {
  const model = TraceModel.Model.createWithAllHandlers();
  await model.parse(events);
  const { Renderer, Meta } = model.parsedTrace().data;
  const threads = [...Renderer.processes.values()].flatMap((process) => [...process.threads.values()]);
  return { Renderer, Meta, threads };
}

const trackName = (events, { pid, tid }) =>
  events.find((event) => event.name === "thread_name" && event.pid === pid && event.tid === tid).args.name;
const named = (events, name) => events.filter((event) => event.name === name);

Deno.test("DevTools loads every slice, and an engine's batches add up to its payload time", async () => {
  for (
    const { events, result } of [
      ...MACHINES.map((machine) => traced(wsim(BUSY), { ...machine, clients: 2, repeat: 2 })),
      traced(frozen),
    ]
  ) {
    const { Renderer, threads } = await inDevTools(events);
    // It leaves out of its tree a slice that partly overlaps another.
    assert.deepEqual(events.filter((event) => event.ph === "X" && !Renderer.entryToNode.has(event)), []);
    for (const { name, payloadNs } of result.engines) {
      const batches = threads.find((thread) => thread.name === name)?.entries.filter(({ cat }) => cat === "batch");
      assert.equal((batches ?? []).reduce((ns, { dur }) => ns + Math.round(dur * 1000), 0), payloadNs);
    }
    for (const { name } of result.clients) assert.ok(threads.some((thread) => thread.name === name), name);
    const ids = (phase) => events.filter(({ ph }) => ph === phase).map(({ id2 }) => id2.local).sort();
    assert.equal(ids("b").length, result.requests);
    assert.deepEqual(ids("e"), ids("b"));
  }
});

Deno.test("an arrow leads from the end of a batch to the start of the one that waited for it", () => {
  const { events } = traced(wsim("1.RCS.1000.0.0,1.RCS.200.0.0,2.BCS.500.-1.1"), { ideal: true });
  const ends = events.filter(({ cat }) => cat === "dependency");
  assert.deepEqual(ends.map((end) => [end.ph, trackName(events, end), end.ts]), [
    ["s", "rcs0", 1199.999],
    ["f", "bcs0", 1200],
  ]);
  assert.equal(ends[0].id, ends[1].id);
  assert.deepEqual(named(events, "wait").map(({ ts, dur }) => [ts, dur]), [[0, 1700]]);
});

Deno.test("counters follow the requests that have not signalled", () => {
  const { events } = traced(wsim("1.RCS.100.0.0,1.RCS.200.0.0,1.RCS.300.0.0"), { ideal: true });
  for (const counter of ["rcs0 queue", "queue"]) {
    const depths = new Map(named(events, counter).map(({ ts, args }) => [ts, args.blocked + args.runnable]));
    assert.deepEqual([...depths], [[0, 3], [100, 2], [300, 1], [600, 0]]);
  }
});

Deno.test("marks show port writes, status entries, interrupts, heartbeats and resets", () => {
  const one = traced(wsim("1.BCS.100.0.1,d.1"), { ideal: true }).events;
  assert.equal(trackName(one, named(one, "port write")[0]), "bcs0 events");
  assert.deepEqual(named(one, "CSB entry").slice(0, 2).map(({ ts, args }) => [ts, args.status]), [
    [0, "idleToActive"],
    [100, "activeToIdle, complete"],
  ]);
  assert.equal(named(one, "interrupt").find(({ args }) => args.causes.includes("user")).ts, 100);

  function* long(gpu) {
    yield* gpu.exec({ duration: seconds(4) });
  }
  // The first tick comes after 2.5 s, rounded to a whole second, and the second after the batch has ended.
  const beats = named(traced(scenario({ clients: { long } })).events, "heartbeat");
  assert.deepEqual(beats.map(({ ts }) => ts >= 2.5e6 && ts <= 3.5e6), [true]);

  const { events, result } = traced(frozen);
  assert.ok(result.resets.length > 0);
  assert.deepEqual(named(events, "reset").map(({ args }) => args.reason), result.resets.map(({ reason }) => reason));
});

Deno.test("each rise of a pulse has a mark, also when another pulse follows", () => {
  function* hog(gpu) {
    for (let count = 0; count < 2; count++) {
      yield* gpu.wait(yield* gpu.exec({ duration: Infinity, preemptible: false }));
    }
  }
  const settings = { heartbeat_interval_ms: 100, preempt_timeout_ms: 0 };
  const rises = named(traced(scenario({ clients: { hog } }), { ideal: true, settings }).events, "heartbeat raised");
  assert.deepEqual(rises.slice(0, 3).map(({ ts }) => ts), [2e5, 3e5, 4e5]);
  assert.deepEqual(rises.map(({ args }) => args.priority), [0, 1025, 2 ** 31 - 2, 0, 1025, 2 ** 31 - 2]);
});

Deno.test("a semaphore wait names its client, and a submit fence's arrow is kept when the waiter begins first", () => {
  const { events } = traced(wsim("1.RCS.1000.0.0,2.BCS.500.-1.1", { file: "app.wsim" }), { ideal: true });
  assert.match(events.find(({ cat }) => cat === "semaphore").name, /^semaphore: app/);
  function* pair(gpu) {
    yield* gpu.exec({ duration: us(100) });
    const submitFence = yield* gpu.exec({ context: gpu.createContext(), duration: us(100) });
    yield* gpu.exec({ engine: "bcs0", duration: us(500), submitFence });
  }
  const arrow = named(
    traced(scenario({ clients: { pair } }), { ideal: true, settings: { semaphores: 0 } }).events,
    "submission",
  );
  assert.deepEqual(arrow.map(({ ph, ts }) => [ph, ts]), [["s", 100], ["f", 100]]);
});

Deno.test("names come back whole from the JSON, which holds no tag and no control code", async () => {
  const { json, events } = traced(awkward());
  assert.doesNotMatch(json.replaceAll("\n", ""), /[<\p{Cc}]/u);
  const { Meta } = await inDevTools(events);
  assert.deepEqual([...Meta.processNames.values()].map(({ args }) => args.name), ["GPU", ...AWKWARD_NAMES]);
});
