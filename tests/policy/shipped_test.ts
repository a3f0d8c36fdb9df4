import assert from "node:assert/strict";
import { ms, seconds, simulate, us, wsim } from "../../mod.ts";
import hog from "../../scenarios/hog.ts";
import { SHIPPED_POLICIES } from "../../src/driver/policy/shipped.ts";
import { run, runClients } from "../helpers.ts";
import { busy, endsInMs, near, once, own, under } from "./helpers.ts";

/** The first client's share of the batch time that ended in the second half of a 600 ms run. */
function shareOfFirst(policy, clients) {
  const late = runClients(clients, under(policy, {}, { forNs: ms(600) })).log
    .filter(({ endNs }) => endNs > ms(300) && endNs <= ms(600));
  const sum = (records) => records.reduce((total, record) => total + record.runNs, 0);
  return sum(late.filter((record) => record.client === 0)) / sum(late);
}

Deno.test("fifo runs each to its end in order of arrival, where priority preempts and slices", () => {
  const clients = { a: once(0, 3), b: once(0.5, 2), c: once(0.75, 1, 1023) };
  assert.deepEqual(endsInMs(runClients(clients, under("fifo"))), [3, 5, 6]);
  // a to 0.75, c to 1.75, and then a, b, a, b and a in turns of 1 ms.
  assert.deepEqual(endsInMs(runClients(clients, under("priority"))), [6, 5.75, 1.75]);
});

Deno.test("fair shares by client and weight, whatever the batches, the contexts or the time of arrival", () => {
  const contexts = { a: busy(ms(2), { contexts: 3 }), b: busy(ms(2)) };
  near(shareOfFirst("priority", contexts), 3 / 4, 0.02);
  near(shareOfFirst("fair", contexts), 1 / 2, 0.02);
  const sizes = { a: busy(us(900)), b: busy(us(100)) };
  near(shareOfFirst("fifo", sizes), 9 / 10, 0.02);
  near(shareOfFirst("fair", sizes), 1 / 2, 0.02);
  near(shareOfFirst("fair", { a: busy(ms(2), { priority: 512 }), b: busy(ms(2)) }), 4 / 5, 0.02);
  near(shareOfFirst("fair", { a: busy(ms(2)), b: busy(ms(2), { fromNs: ms(300) }) }), 1 / 2, 0.02);
  near(shareOfFirst("fair", { a: busy(ms(10), { preemptible: false }), b: busy(ms(1)) }), 1 / 2, 0.04);
  const engine = { balance: "vcs" };
  near(
    shareOfFirst("fair", { a: busy(ms(2), { engine, contexts: 6 }), b: busy(ms(2), { engine, contexts: 2 }) }),
    0.5,
    0.02,
  );
});

Deno.test("deadline orders by arrival plus allowance, and starves nobody", () => {
  // Behind a batch that cannot be stopped: 1 + 16/2, 2 + 1000/2 and 10 + 0.032/2 ms. Priority would run c first.
  const clients = {
    wall: once(0, 20, 1023, { preemptible: false }),
    a: once(1, 1),
    b: once(2, 1, -1023),
    c: once(10, 1, 1023),
  };
  assert.deepEqual(endsInMs(runClients(clients, under("deadline", { timeslice_duration_ms: 0 }))), [20, 21, 23, 22]);
  // The low one's deadline is at 500 ms, and the other's passes that 16 ms earlier.
  const starved = (policy) => runClients({ high: once(0, 900), low: once(0, 1, -1023) }, under(policy)).log[1].startNs;
  assert.deepEqual([starved("priority"), starved("deadline")], [ms(900), ms(484)]);
});

Deno.test("a short batch beside a hog of three contexts waits as long as each policy implies", () => {
  const longestMs = (policy) =>
    runClients({
        *interactive(gpu) {
          for (let frame = 0; frame < 20; frame++) {
            yield* gpu.sleep(us(16_700));
            yield* gpu.wait(yield* gpu.exec({ engine: "rcs0", duration: us(500) }));
          }
        },
        hog: { run: busy(ms(10), { contexts: 3 }), background: true },
      }, under(policy)).clients[0].latencyNs.max / 1e6 - 0.5;
  // Five whole batches and part of a sixth; two slices and part of a third; nothing; nothing.
  near(longestMs("fifo"), 55, 5);
  near(longestMs("priority"), 2.5, 0.5);
  assert.deepEqual([longestMs("fair"), longestMs("deadline")], [0, 0]);
  const means = ["fair", "deadline", "priority", "fifo"]
    .map((policy) => simulate(hog, under(policy, {}, { forNs: seconds(1) })).clients[0].latencyNs.mean);
  assert.deepEqual(means.toSorted((a, b) => a - b), means);
});

Deno.test("a shipped policy does the same when it is given as one's own", () => {
  for (const [name, { start }] of Object.entries(SHIPPED_POLICIES)) {
    const digest = (policy) => simulate(hog, { forNs: ms(100), settings: { policy } }).digest;
    assert.equal(digest(own(start)), digest(name));
  }
  const seen = new Set();
  run(wsim("1.RCS.1000.0.0"), under(own({ rank: (request) => seen.add(request).size }), {}, { repeat: 3 }));
  assert.deepEqual([...seen].map((request) => request.rank), [1, 2, 3]);
});
