import assert from "node:assert/strict";
import { us } from "../../mod.ts";
import { runClient } from "../helpers.ts";

const MIB = 2 ** 20;

/** How long each call takes when only those costs are not zero. */
function timesOf(costs, calls, platform = "tgl") {
  const times = [];
  const settings = Object.fromEntries(Object.entries(costs).map(([name, ns]) => [`cost.${name}_ns`, ns]));
  const { clients: [client] } = runClient(function* (gpu) {
    for (const call of calls(gpu)) {
      const startNs = gpu.now;
      const fence = yield* call;
      times.push(gpu.now - startNs);
      yield* gpu.wait(fence);
    }
  }, { ideal: true, settings, platform });
  assert.equal(client.execbufNs, times.reduce((sum, ns) => sum + ns));
  return times;
}

Deno.test("validation is paid for each object, and serialisation for each object and fence", () => {
  const times = timesOf({ execbuf: 1000, validate: 100, serialise: 1 }, function* (gpu) {
    const gate = gpu.createGate();
    gate.open();
    yield gpu.exec();
    yield gpu.exec({ reads: [gpu.createBuffer(), gpu.createBuffer()], writes: [gpu.createBuffer()], after: gate });
  });
  assert.deepEqual(times, [1000, 1304]);
});

Deno.test("a buffer is bound once in each address space, and unbinding it costs its page tables again", () => {
  const times = timesOf({ bind: 1000, bind_mib: 10 }, function* (gpu) {
    const reads = [gpu.createBuffer({ size: 3 * MIB })];
    const context = gpu.createContext({ vm: gpu.createVm(4 * MIB) });
    yield gpu.exec({ reads });
    yield gpu.exec({ reads, engine: "bcs0" });
    yield gpu.exec({ reads, context });
    yield gpu.exec({ reads: [gpu.createBuffer({ size: 2 * MIB })], context });
  });
  assert.deepEqual(times, [1030, 0, 1030, 1050]);
});

Deno.test("relocations are written when stale, only checked when right, and skipped with noReloc", () => {
  const times = timesOf({ relocation_check: 1, relocation: 100, relocation_slow: 10_000 }, function* (gpu) {
    const target = gpu.createBuffer();
    const relocations = [0, 8, 16].map((offset) => ({ target, offset }));
    const batch = { buffer: gpu.createBatch(relocations.map(() => ({ storeAt: 0 }))), relocations };
    const objects = [{ buffer: target }, batch];
    yield gpu.execbuf({ objects });
    yield gpu.execbuf({ objects });
    yield gpu.execbuf({ objects, noReloc: true });
    yield gpu.execbuf({ objects: [objects[0], { ...batch, relocationsFault: true }] });
  });
  assert.deepEqual(times, [303, 3, 0, 10_006]);
});

Deno.test("the parser costs by the length scanned, and only where the driver uses it", () => {
  const calls = function* (gpu) {
    const objects = [{ buffer: gpu.createBatch([], { size: 8192 }) }];
    for (const engine of ["rcs0", "bcs0"]) {
      for (const batchLength of [0, 2048]) yield gpu.execbuf({ objects, engine, batchLength });
    }
  };
  assert.deepEqual(timesOf({ parse_kib: 10 }, calls, "hsw"), [0, 20, 0, 20]);
  assert.deepEqual(timesOf({ parse_kib: 10 }, calls, "skl"), [0, 0, 80, 20]);
  assert.deepEqual(timesOf({ parse_kib: 10 }, calls, "icl"), [0, 0, 0, 0]);
});

Deno.test("a context is pinned by its first request, and again after its engine has parked", () => {
  runClient(function* (gpu) {
    yield* gpu.exec({ duration: us(100) });
    yield* gpu.exec({ duration: us(100) });
    assert.equal(gpu.now, 7);
    yield* gpu.sleepUntil(us(300));
    yield* gpu.exec();
    assert.equal(gpu.now, us(300) + 7);
  }, { ideal: true, settings: { "cost.context_pin_ns": 7 } });
});
