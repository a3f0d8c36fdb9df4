import assert from "node:assert/strict";
import { listSettings, ms, scenario, simulate, us, wsim } from "../../mod.ts";
import leastServed from "../../scenarios/policies/least-served.ts";
import { folder } from "../cli/helpers.ts";
import { run, runClients } from "../helpers.ts";
import { endsInMs, once, own, under } from "./helpers.ts";
import { RANDOM_POLICIES, randomPolicy } from "./random_policy.ts";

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

Deno.test("the rules are asked about the batch that runs, though its port ends with a later one", () => {
  const workloads = [wsim("1.RCS.8000.0.0,1.RCS.1000.0.0"), wsim("d.2000,1.RCS.1000.0.0")];
  const rivalStartsAt = (rules) => run(workloads, under(own(rules))).log[2].startNs;
  const runNs = (request) => request.runNs;
  assert.equal(rivalStartsAt({ rank: runNs, rankAtFront: runNs, preemptBelow: runNs }), ms(2));
  assert.equal(rivalStartsAt({ rank: () => 0, sliceNs: (running) => running.durationNs / 2 }), ms(2 + 8 / 2));
});

Deno.test("a busy-wait gives way to the end of its chain, however that is ranked", () => {
  // The third spins on rcs0 for the second, which spins on bcs0 for the first, which it has displaced.
  const chain = wsim("1.RCS.3000.0.0,d.1000,2.BCS.1000.-2.0,3.RCS.1000.-1.0");
  const rank = (request) => request.durationNs === ms(3) ? 1 : 0;
  let looks = 0;
  const everWorse = (request) => rank(request) * ++looks;
  for (const rules of [{ rank }, { rank, rankExpired: rank, rankAtFront: everWorse }]) {
    assert.deepEqual(endsInMs(run(chain, under(own(rules)))), [3, 4, 5]);
  }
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
