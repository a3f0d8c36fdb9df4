import assert from "node:assert/strict";
import { ms, us } from "../../mod.ts";
import { errnoOf } from "../conformance/helpers.ts";
import { runClients } from "../helpers.ts";

const ideal = true;

/** Clients that share an address space of one page. */
function inOnePage(clients) {
  let vm;
  const start = (client) => (gpu) => client(gpu, gpu.createContext({ vm: vm ??= gpu.createVm(4096) }));
  return runClients(Object.fromEntries(Object.entries(clients).map(([name, each]) => [name, start(each)])), { ideal });
}

Deno.test("a client cannot keep a buffer busy while another waits to evict it", () => {
  const { log } = inOnePage({
    *holder(gpu, context) {
      const options = { context, duration: ms(1), reads: [gpu.createBuffer()] };
      for (let count = 0, last = yield* gpu.exec(options); count < 50; count++) {
        const next = yield* gpu.exec(options);
        yield* gpu.wait(last);
        last = next;
      }
    },
    *evictor(gpu, context) {
      yield* gpu.sleep(us(5500));
      yield* gpu.exec({ context, engine: "bcs0", duration: us(500), reads: [gpu.createBuffer()] });
    },
  });
  // The holder had seven batches queued. Its eighth needs the page back.
  assert.deepEqual([log.at(-1).startNs, log[7].startNs], [ms(7), us(7500)]);
});

Deno.test("calls take turns at an address space in order, and a signal takes one out of the queue", () => {
  const user = (index) =>
    function* (gpu, context) {
      yield* gpu.sleep(us(index));
      if (index === 2) gpu.alarm(us(100));
      const errno = yield* errnoOf(() => gpu.exec({ context, duration: ms(1), reads: [gpu.createBuffer()] }));
      assert.deepEqual([errno, gpu.now], [[null, 0], [null, ms(1)], ["EINTR", us(102)], [null, ms(2)]][index]);
    };
  inOnePage({ a: user(0), b: user(1), c: user(2), d: user(3) });
});

Deno.test("on Haswell, a client that waits to relocate its busy batch holds up nobody else", () => {
  runClients({
    *relocator(gpu) {
      const target = gpu.createBuffer();
      // An address is four bytes there, so it fits in the last word.
      const relocations = [{ target, offset: 4092 }];
      const objects = [{ buffer: target }, { buffer: gpu.createBatch([{ work: ms(200) }]), relocations }];
      yield* gpu.execbuf({ objects });
      relocations[0].presumedOffset = -1;
      yield* gpu.execbuf({ objects });
      assert.equal(gpu.now, ms(200));
    },
    *bystander(gpu) {
      yield* gpu.sleep(ms(5));
      yield* gpu.exec({ engine: "bcs0", writes: [gpu.createBuffer()] });
      assert.equal(gpu.now, ms(5));
    },
  }, { ideal, platform: "hsw" });
});

Deno.test("a migration that fails with its buffer's batch does not fail another client's clear", () => {
  const { log } = runClients({
    *faulty(gpu) {
      const buffer = gpu.createBuffer();
      yield* gpu.exec({ batch: [{ work: ms(50) }, { fault: true }], writes: [buffer] });
      const copy = gpu.migrate(buffer);
      yield* gpu.wait(copy);
      assert.equal(copy.error, "EIO");
    },
    *bystander(gpu) {
      yield* gpu.sleep(ms(10));
      yield* gpu.exec({ engine: "bcs0", writes: [gpu.createBuffer()] });
    },
  }, { platform: "dg2" });
  assert.deepEqual(log.map(({ error }) => error), ["EIO", null]);
});
