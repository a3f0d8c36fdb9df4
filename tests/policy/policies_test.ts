import assert from "node:assert/strict";
import fc from "fast-check";
import { InputError, listSettings, ms, scenario, seconds, simulate, us, wsim } from "../../mod.ts";
import hog from "../../scenarios/hog.ts";
import leastServed from "../../scenarios/policies/least-served.ts";
import { RankQueue } from "../../src/driver/scheduler/rank-queue.ts";
import { folder } from "../cli/helpers.ts";
import { run, runClients, thrownBy } from "../helpers.ts";
import { impatientMachines, machines, programs, RUNS, troubledPrograms, workload } from "../model/random_workloads.ts";
import { RANDOM_POLICIES, randomPolicy } from "./random_policy.ts";

const own = (rules) => ({ name: "mine", start: typeof rules === "function" ? rules : () => rules });
const under = (policy, settings = {}, more = {}) => ({ ideal: true, settings: { policy, ...settings }, ...more });
const endsInMs = ({ log }) => log.map((record) => record.endNs / 1e6);
const near = (actual, expected, within) =>
  assert.ok(Math.abs(actual - expected) <= within, `${actual}, not ${expected}`);

/** A client that submits one batch at a given time. */
const once = (atMs, durationMs, priority = 0, more = {}) =>
  function* (gpu) {
    yield* gpu.sleep(ms(atMs));
    yield* gpu.exec({ context: gpu.createContext({ priority }), engine: "rcs0", duration: ms(durationMs), ...more });
  };

/** A client that keeps two batches queued on each of its contexts. */
const busy = (duration, { contexts = 1, priority = 0, fromNs = 0, engine = "rcs0", preemptible = true } = {}) =>
  function* (gpu) {
    yield* gpu.sleep(fromNs);
    const mine = Array.from({ length: contexts }, () => gpu.createContext({ priority, engines: [engine] }));
    const queued = [];
    for (let count = 0;; count++) {
      queued.push(yield* gpu.exec({ context: mine[count % contexts], engine: 0, duration, preemptible }));
      if (queued.length === 2 * contexts) yield* gpu.wait(queued.shift());
    }
  };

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

Deno.test("an own policy sets order, preemption, slices and placement", () => {
  const clients = { a: once(0, 4), b: once(1, 1) };
  const ends = (rules) => endsInMs(runClients(clients, under(own(rules))));
  const newest = (request) => -request.id;
  assert.deepEqual(ends({ rank: newest }), [5, 2]);
  assert.deepEqual(ends({ rank: newest, preemptBelow: () => -Infinity }), [5, 3]);
  assert.deepEqual(ends({ rank: () => 0, sliceNs: () => us(1500) }), [5, 3.5]);
  assert.deepEqual(ends({ rank: () => 0, sliceNs: () => Infinity }), [4, 5]);
  assert.deepEqual(endsInMs(runClients({ a: once(0, 8), b: once(5, 1) }, under(leastServed))), [9, 6]);

  const balanced = wsim("M.1.VCS,B.1,1.VCS.1000.0.1");
  const place = (_, choices) => choices.at(-1);
  const { log, elapsedNs } = run(balanced, under(own({ rank: () => 0, place }), {}, { clients: 2, repeat: 2 }));
  assert.deepEqual([new Set(log.map((record) => record.engine)), elapsedNs], [new Set(["vcs1"]), ms(4)]);
});

Deno.test("a balanced request preempts only if the policy allows it, and no sibling is idle", () => {
  const outcome = (walls, balancedPreempts) => {
    const workloads = [...walls.map((name) => wsim(`1.${name}.5000.0.1`)), wsim("M.1.VCS,B.1,d.1000,1.VCS.1000.0.1")];
    const policy = own({ rank: (request) => -request.id, balancedPreempts });
    return endsInMs(run(workloads, under(policy, { timeslice_duration_ms: 0 }))).sort();
  };
  assert.deepEqual(outcome(["VCS1", "VCS2"], true), [2, 5, 6]);
  assert.deepEqual(outcome(["VCS1", "VCS2"], false), [5, 5, 6]);
  for (const wall of ["VCS1", "VCS2"]) assert.deepEqual(outcome([wall], true), [2, 5]);
});

Deno.test("no rank puts a request before its predecessor or one that it needs, and all run time is charged", () => {
  let chargedNs = 0;
  const policy = own({ rank: (request) => -request.id, charge: (_, ns) => chargedNs += ns });
  assert.deepEqual(endsInMs(run(wsim("1.RCS.3000.0.0,1.RCS.2000.0.0,2.RCS.1000.-1.0"), under(policy))), [3, 5, 6]);
  assert.equal(chargedNs, ms(6));
});

Deno.test("cancellation, the heartbeat and resets work under a policy that never yields", () => {
  for (const seesKernel of [false, true]) {
    const rank = (request) => request.client < 0 ? 1e100 : -1e100;
    const policy = own({ rank, preemptBelow: () => -Infinity, sliceNs: () => Infinity, seesKernel });
    const cancelled = runClients({ a: once(0, 900), b: once(50, 1) }, under(policy, { request_timeout_ms: 100 }));
    assert.deepEqual(cancelled.log.map(({ error, endNs }) => [error, endNs]), [["EINTR", ms(100)], [null, ms(101)]]);
    // The pulse goes at 10 ms. It preempts at its first raise, or if the policy holds it back, at its third.
    const settings = { heartbeat_interval_ms: 10, preempt_timeout_ms: 5 };
    const { resets } = runClients({ a: once(0, 900, 0, { preemptible: false }) }, under(policy, settings));
    assert.deepEqual(resets.map(({ atNs, reason }) => [atNs, reason]), [[
      ms(seesKernel ? 45 : 25),
      "preemption time out",
    ]]);
  }
});

Deno.test("a policy that breaks an invariant is told which, without check", () => {
  const rank = () => 0;
  const workloads = [...Array(3).fill(wsim("1.VCS1.3000.0.1")), wsim("M.1.VCS,B.1,1.VCS.1000.0.1")];
  let runner = null;
  const eachGivesWay = {
    rank,
    preemptBelow: (running) => (runner = running, Infinity),
    rankAtFront: (request) => request === runner ? 1 : 0,
  };
  const cases = [
    ...[NaN, Infinity, "1", undefined].map((
      value,
    ) => [/policy-rank .* from rank\(\) for a request of client/, { rank: () => value }]),
    [/policy-rank .* NaN from rankExpired/, { rank, rankExpired: () => NaN }],
    [/policy-preemption .* returned true/, { rank, preemptBelow: () => true }],
    ...[-1, 0, 5, NaN].map((value) => [/policy-slice /, { rank, sliceNs: () => value }]),
    [/policy-placement .* returned rcs0 .*\(vcs0, vcs1\)/, ({ engines }) => ({ rank, place: () => engines[0] })],
    [/policy-progress .* preempted vcs0/, eachGivesWay],
    [/policy-read-only .* wrote to request.priority in rank.*policies_test.ts:\d+/, {
      rank: (request) => request.priority = 1,
    }],
    [/policy-read-only .* list in place/, { rank, place: (_, choices) => choices.pop() }],
    [/policy-read-only .* list in start/, ({ engines }) => engines.reverse()],
    [/policy-no-throw .* in charge.*policies_test.ts:\d+:\d+: TypeError/, {
      rank,
      charge: (request) => request.no.such,
    }],
  ];
  for (const [expected, rules] of cases) {
    const error = thrownBy(() => simulate(workloads, under(own(rules))));
    assert.match(error.message, expected);
    assert.equal(error.failure, "invariant");
  }
  const forever = { a: once(1, 1), b: { run: busy(ms(500)), background: true } };
  const unfair = under(own({ rank: (request) => -request.client }), { request_timeout_ms: 0 });
  assert.equal(thrownBy(() => runClients(forever, unfair)).failure, "starvation");
});

Deno.test("a wrong choice of policy is bad input", () => {
  const cases = [
    [/unknown policy fiffo; did you mean fifo/, under("fiffo")],
    [/policy must be priority, .* not 3/, under(3)],
    [/import .\/mine.ts/, under("./mine.ts")],
    [/needs start/, under({ name: "mine" })],
    [/fair is a shipped policy/, under({ name: "fair", start() {} })],
    [/must return rules/, under(own({}))],
    [/unknown rule slicens; did you mean sliceNs/, under(own({ rank: () => 0, slicens: () => 0 }))],
    [/sliceNs must be a function, not 5/, under(own({ rank: () => 0, sliceNs: 5 }))],
    [/one value for the whole machine/, { settings: { "rcs0.policy": "fifo" } }],
    ...[{ backend: "guc" }, { backend: "execlists-2019", platform: "icl" }, { platform: "hsw" }]
      .map((machine) => [/policy fifo needs the execlists back end/, under("fifo", {}, machine)]),
  ];
  for (const [expected, options] of cases) {
    const error = thrownBy(() => simulate(wsim("1.RCS.1.0.0"), options));
    assert.match(error.message, expected);
    assert.ok(error instanceof InputError);
  }
});

Deno.test("a result records its policy, so that it runs again the same, and each run starts afresh", () => {
  const clients = { a: once(0, 3), b: once(0, 3) };
  const [plain, queued] = [scenario({ clients }), scenario({ clients, settings: { policy: "fifo" } })];
  const recorded = (chosen, settings) => simulate(chosen, { settings }).input.settings;
  assert.deepEqual(
    [
      recorded(plain, { policy: "priority" }),
      recorded(plain, { Policy: " FAIR" }),
      recorded(queued),
      recorded(queued, { policy: "priority" }),
    ],
    [{}, { policy: "fair" }, { policy: "fifo" }, { policy: "priority" }],
  );
  for (const policy of ["fair", randomPolicy(RANDOM_POLICIES - 1)]) {
    assert.deepEqual(simulate(plain, under(policy)), simulate(plain, under(policy)));
  }
  assert.equal(listSettings(under(leastServed)).settings.find((row) => row.name === "policy").value, "least-served");
});

Deno.test("the command line loads a policy from a file, which a config names from its own folder", async () => {
  using here = folder({ "bad.ts": "export default {\n  name: ;\n};\n" });
  Deno.mkdirSync(`${here.cwd}/sub`);
  const text = 'export default { name: "newest", start: () => ({ rank: (request) => -request.id }) };\n';
  Deno.writeTextFileSync(`${here.cwd}/sub/newest.ts`, text.replace("\n", "\r\n"));
  Deno.writeTextFileSync(`${here.cwd}/sub/config.json`, '{ "policy": "newest.ts" }');
  const args = ["run", "-w", "1.RCS.4000.0.1", "-w", "d.1000,1.RCS.1000.0.1", "--ideal"];
  const [bySet, byConfig, bad] = await Promise.all([
    here.json(...args, "--set", "policy=./sub/newest.ts"),
    here.json(...args, "--config", "sub/config.json"),
    here.sim(...args, "--config", "sub/config.json", "--set", "policy=bad.ts"),
  ]);
  const sha256 = new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(text))).toHex();
  assert.deepEqual([bySet.input.settings, bySet.input.policySource], [{ policy: "newest" }, {
    file: "newest.ts",
    sha256,
  }]);
  assert.deepEqual([bySet.clients[1].latencyNs.max, byConfig], [ms(1), bySet]);
  assert.match(`${bad.code} ${bad.err}`, /^2 error: .*bad.ts:2:9: /);
});

Deno.test("the queue gives the order of a sorted list", () => {
  const steps = fc.array(
    fc.tuple(fc.constantFrom("pushBack", "pushBack", "pushFront", "remove"), fc.nat(19), fc.nat(5)),
    { size: "large" },
  );
  fc.assert(
    fc.property(steps, (each) => {
      const queue = new RankQueue();
      const items = Array.from({ length: 20 }, () => ({ list: null, previous: null, next: null }));
      let sorted = [];
      for (const [action, index, rank] of each) {
        const item = items[index];
        if (action === "remove") item.list?.remove(item);
        else queue[action](item, rank);
        sorted = sorted.filter((entry) => entry.item !== item);
        if (action !== "remove") sorted[action === "pushBack" ? "push" : "unshift"]({ item, rank });
        sorted.sort((a, b) => a.rank - b.rank);
        assert.ok(queue.first === (sorted[0]?.item ?? null) && queue.firstRank === (sorted[0]?.rank ?? Infinity));
      }
    }),
    { seed: 1, numRuns: 100 },
  );
});

Deno.test("random workloads keep the invariants under each shipped policy, and under any legal one", () => {
  const policies = fc.oneof(
    fc.constantFrom("fifo", "fair", "deadline", leastServed),
    fc.nat(RANDOM_POLICIES - 1).map(randomPolicy),
  );
  const onExeclists = ({ platform, settings, ...rest }, policy) => ({
    ...rest,
    platform: platform === "bdw" ? platform : "tgl",
    backend: "execlists",
    settings: { ...settings, policy },
  });
  fc.assert(
    fc.property(programs, machines, policies, (clientPrograms, machine, policy) => {
      const { resets, log, requests } = run(workload(clientPrograms), onExeclists(machine, policy));
      assert.deepEqual([resets, log.filter((record) => record.error === null).length], [[], requests]);
    }),
    { seed: 1, numRuns: Math.ceil(RUNS / 4) },
  );
  fc.assert(
    fc.property(troubledPrograms, impatientMachines, policies, (clientPrograms, machine, policy) => {
      const { log, requests } = run(workload(clientPrograms), onExeclists(machine, policy));
      assert.equal(log.length, requests);
    }),
    { seed: 2, numRuns: Math.ceil(RUNS / 8) },
  );
});
