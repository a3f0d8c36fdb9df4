import assert from "node:assert/strict";
import fc from "fast-check";
import { InputError, replay, wsim } from "../../mod.ts";
import { CORPUS, corpusTest, run } from "../helpers.ts";
import { machines, programs, workload } from "../model/random_workloads.ts";
import { asRealGuc, assertSameUse, recorded, roundTrip, withoutSigns } from "./round_trip.ts";

const MACHINES = [{}, { platform: "adlp" }, { platform: "skl", backend: "execlists-2019" }, { platform: "hsw" }];

/** The most by which a request's work differs. */
function worstDurationNs({ before, after }) {
  return Math.max(...before.log.map(({ durationNs }, at) => Math.abs(after.log[at].durationNs - durationNs)));
}

Deno.test("our own trace replays to the same engine use within 5%, on every back end", () => {
  const transcode = wsim("1.VCS.3000-5000.0.0,2.RCS.500-900.-1.0,3.RCS.2000.-1.0,4.VCS.1000-1500.-1.1");
  for (const machine of MACHINES) assertSameUse(roundTrip(transcode, { ...machine, clients: 3, repeat: 10 }));
});

Deno.test("a run that ends in a pause keeps its length", () => {
  assertSameUse(roundTrip(wsim("1.RCS.1000.0.1,p.16667"), { repeat: 3 }));
});

Deno.test("switches of context and interrupts are not paid for twice", () => {
  for (const engine of ["RCS", "BCS"]) {
    const trip = roundTrip(wsim(`1.${engine}.2500-3500.0.1`), { clients: 2, repeat: 4 });
    // Each of a request's stints has its two ends rounded to the microsecond.
    assert.ok(worstDurationNs(trip) <= 3000, `${engine}: ${worstDurationNs(trip)} ns`);
  }
});

Deno.test("timeslices end at the same moments, wherever between two ticks the capture begins", () => {
  const { after } = roundTrip(wsim("d.600,1.RCS.4500.0.1"), { clients: 2 });
  assert.ok(after.replay.medianErrorNs <= 5000);
});

Deno.test("a batch that needed a few microseconds of a second turn needs that turn again", () => {
  const { before, after } = roundTrip(wsim("1.BCS.1870.0.0,2.BCS.3000.0.0,3.BCS.3000.0.1"));
  assert.ok(before.log[0].endNs > 5e6);
  assert.ok(Math.abs(after.log[0].endNs - before.log[0].endNs) < 25_000);
});

Deno.test("time at a semaphore is not work, whether or not the waiter had to give way", () => {
  for (const [clients, edit] of [[1], [2], [1, withoutSigns], [2, withoutSigns]]) {
    const trip = roundTrip(wsim("1.VCS1.2000-6000.0.0,2.RCS.200.-1.0,2.RCS.200.0.1"), { clients, repeat: 6 }, edit);
    assert.ok(trip.before.engine("rcs0").semaphoreNs > 2e6);
    assert.ok(worstDurationNs(trip) < 50_000, `${clients}: ${worstDurationNs(trip)} ns`);
    assert.equal(run(replay(trip.text), { settings: { semaphores: 0 } }).engine("rcs0").semaphoreNs, 0);
  }
});

Deno.test("work that only overlaps another engine's is not taken to wait for it", () => {
  for (const edit of [undefined, withoutSigns]) {
    const trip = roundTrip(wsim("1.VCS1.500-2500.0.0,2.RCS.3000.0.0,2.RCS.100.0.1"), { repeat: 6 }, edit);
    assert.equal(trip.after.replay.inferred.semaphores, 0);
  }
});

Deno.test("work that begins as a signaller's successor does is not taken to wait for that too", () => {
  const text = "1.RCS.2000.0.0,1.RCS.500-1500.0.0,2.VCS.2500.-2.1";
  for (const edit of [undefined, withoutSigns]) {
    assertSameUse(roundTrip(wsim(text), { platform: "bdw", repeat: 6 }, edit));
  }
});

Deno.test("a request stays behind the one that it followed on its engine", () => {
  const { after: { log: [first, second] } } = roundTrip(wsim("1.RCS.5000.0.0,2.RCS.500.-1.1"));
  assert.ok(second.startNs >= first.endNs);
});

Deno.test("an order that a thread's requests once broke is no dependency", () => {
  const dependent = (text) => roundTrip(wsim(text), { repeat: 20 }).after.replay.inferred.dependencies;
  // The first is sliced out for the second whenever it is longer than a timeslice.
  assert.equal(dependent("1.RCS.200-3000.0.0,2.RCS.100.0.0,s.-2,s.-2"), 0);
  assert.equal(dependent("1.RCS.200-3000.0.0,2.RCS.100.-1.1"), 20);
});

Deno.test("a request's size in its ring shows a semaphore whose signaller another request had named", () => {
  const text = "1.VCS1.3000.0.0,M.2.VCS,B.2,2.VCS.10.-3.0,3.RCS.200.-4.1";
  const trip = roundTrip(wsim(text));
  assert.ok(trip.before.engine("rcs0").semaphoreNs > 2e6);
  assert.ok(worstDurationNs(trip) < 50_000, `${worstDurationNs(trip)} ns`);
});

Deno.test("a request can busy-wait for two engines", () => {
  const trip = roundTrip(wsim("1.VCS1.1000-3000.0.0,2.BCS.1000-3000.0.0,3.RCS.200.-1/-2.1"), { repeat: 8 });
  assert.ok(worstDurationNs(trip) < 50_000, `${worstDurationNs(trip)} ns`);
});

Deno.test("under GuC our own ports give each request its time, and a real kernel's events give the totals", () => {
  const text = wsim("M.1.VCS,B.1,1.VCS.2000-9000.0.0,1.VCS.2000-9000.0.0,2.RCS.500.-1.1");
  const options = { platform: "adlp", clients: 3, repeat: 6 };
  const own = roundTrip(text, options);
  assert.ok(worstDurationNs(own) < 50_000, `${worstDurationNs(own)} ns`);
  assert.deepEqual(own.after.warnings, []);
  const real = roundTrip(text, options, asRealGuc);
  assertSameUse(real);
  assert.match(real.after.warnings[0], /GuC .* estimates/);
});

Deno.test("under GuC a batch that outstayed its timeslice is not sliced out, and others still are", () => {
  for (const text of ["X.1.0,1.RCS.5000.0.1", "1.RCS.5500.0.1"]) {
    const { after } = roundTrip(wsim(text), { platform: "adlp", clients: 2, repeat: 2 });
    const [first, second] = after.log.filter(({ id }) => id === 0);
    assert.equal(second.startNs > first.endNs, text.startsWith("X"));
  }
});

Deno.test("an inherited priority is not replayed as the request's own", () => {
  const priorities = ({ log }) => log.map(({ priority }) => priority);
  for (
    const [text, options] of [
      ["1.RCS.900.0.0,1.RCS.900.0.0,P.2.7,2.BCS.500.-2.1", { clients: 3 }],
      // The lender is itself waited for, by the next frame.
      ["M.1.VCS,B.1,1.VCS.7000.0.0,2.RCS.1500.-1.0,P.3.1,3.BCS.1000.-2.0,p.8000", { clients: 4, repeat: 6 }],
    ]
  ) {
    const { before, after } = roundTrip(wsim(text), options);
    assert.deepEqual(priorities(after), priorities(before), text);
  }
});

Deno.test("a priority that is lent before its holder could have borrowed it is the holder's own", () => {
  const text = "1.RCS.500.0.0,1.RCS.500.0.0,P.2.1,2.BCS.500.-2.0,2.RCS.500.-1.1,p.9000";
  const { after: { log } } = roundTrip([wsim(text), wsim("1.RCS.20000.0.0,1.RCS.20000.0.1")], { repeat: 4 });
  assert.deepEqual(log.slice(0, 16).map(({ priority }) => priority), Array(4).fill([0, 0, 1, 1]).flat());
});

Deno.test("a fence that holds a request for only as long as one more call is replayed", () => {
  const { before, after } = roundTrip(wsim("f,1.VCS1.3000.f-1.0,1.VCS2.3000.f-2.0,a.-3"), { clients: 3 });
  assert.equal(after.replay.inferred.dependencies, 0);
  for (const [at, { startNs }] of before.log.entries()) assert.ok(Math.abs(after.log[at].startNs - startNs) < 5000);
});

Deno.test("the wait for a start behind a submit fence is not work", () => {
  const trip = roundTrip(wsim("1.VCS1.1500.0.0,2.VCS1.1000.0.0,3.VCS2.1000.s-1.1"));
  assert.ok(trip.before.engine("vcs1").semaphoreNs > 1e6);
  assert.ok(worstDurationNs(trip) < 50_000, `${worstDurationNs(trip)} ns`);
});

Deno.test("a client with a period makes up for a late frame", () => {
  const { text } = recorded(wsim("1.RCS.1000-5000.0.1,p.10000"), { repeat: 8, ideal: true });
  const { log } = run([replay(text), wsim("1.RCS.2000.0.0", { priority: 9 })], { ideal: true });
  assert.equal(log[7].submitNs, 70e6);
});

Deno.test("any trace replays on any machine, also with lines lost", () => {
  fc.assert(
    fc.property(programs, machines, machines, fc.nat(9), (clientPrograms, here, there, period) => {
      const { text, result } = recorded(workload(clientPrograms), here);
      const lines = text.split("\n").filter((_, at) => period < 3 || at % period > 0);
      try {
        const { requests, recordedRequests } = run(replay(lines), there).replay;
        assert.equal(requests, period < 3 ? result.requests : recordedRequests);
      } catch (error) {
        if (!(error instanceof InputError) || (period < 3 && result.requests > 0)) throw error;
      }
    }),
    { seed: 1, numRuns: Number(Deno.env.get("I915SIM_PROPERTY_RUNS") ?? 60) },
  );
});

corpusTest("IGT's workloads replay to the same engine use within 5%", () => {
  for (const { name } of Deno.readDirSync(`${CORPUS}/wsim`)) {
    if (!name.endsWith(".wsim")) continue;
    assertSameUse(
      roundTrip(wsim(Deno.readTextFileSync(`${CORPUS}/wsim/${name}`), { file: name }), { repeat: 2 }),
      name,
    );
  }
});
