import assert from "node:assert/strict";
import { replay, wsim } from "../../mod.ts";
import { CORPUS, corpusTest, run } from "../helpers.ts";
import { capture, request } from "./captures.ts";
import { assertSameUse, recorded, roundTrip } from "./round_trip.ts";

/** Any other order of work moves a signal by most of a timeslice. */
function assertSameOrder({ before, after }) {
  const errorsNs = before.log.map(({ signalNs }, at) => Math.abs(after.log[at].signalNs - signalNs));
  assert.ok(Math.max(...errorsNs) <= 100_000, `off by ${Math.max(...errorsNs)} ns`);
}

const CONTENDED = wsim("1.RCS.800-1600.0.0,1.RCS.800-1600.0.0,2.VCS1.500-900.-1.1");
const CONTENDING = { clients: 4, repeat: 20 };

Deno.test("batches that end as their timeslices do keep their order, however long the run", () => {
  for (let seed = 1; seed <= 6; seed++) assertSameOrder(roundTrip(CONTENDED, { ...CONTENDING, seed }));
});

Deno.test("a balanced context asks a busy sibling first if it did so in the capture", () => {
  assertSameOrder(roundTrip(wsim("M.1.VCS,B.1,2.RCS.1000.0.0,1.VCS.5100.-1.1"), { clients: 3, repeat: 3 }));
});

Deno.test("an order that was only chance is given up, if the capture went on otherwise", () => {
  const text = wsim("M.1.VCS,B.1,1.VCS.5000.0.0,2.RCS.3100.-1.0,3.RCS.5200.0.1");
  assertSameOrder(roundTrip(text, { clients: 4, repeat: 3 }));
});

Deno.test("a departure is found at the ports, before any signal shows it", () => {
  const text = wsim("M.1.VCS,B.1,2.VCS1.2000.0.0,1.VCS.1100.-1.0,3.RCS.4200.-1.0,2.VCS1.1300.-2.0,1.VCS.2400.0.1");
  assertSameOrder(roundTrip(text, { clients: 3, repeat: 3 }));
});

Deno.test("settings, seeds and other clients have no part in the corrections", () => {
  const { text } = recorded(CONTENDED, { ...CONTENDING, seed: 2 });
  const durations = (...args) => run(...args).log.filter(({ client }) => client < 4).map((each) => each.durationNs);
  const trace = replay(text);
  assert.ok(run(trace).replay.inferred.corrections > 0);
  assert.equal(run(trace, { ideal: true }).replay.inferred.corrections, 0);
  assert.deepEqual(
    durations([replay(text), wsim("1.RCS.700.0.1")], { seed: 9, repeat: 30, settings: { timeslice_duration_ms: 5 } }),
    durations(replay(text)),
  );
});

Deno.test("a capture is not corrected to fit another back end, or a machine without costs", () => {
  const own = { platform: "adlp", backend: "execlists" };
  const trace = replay(recorded(wsim("1.RCS.1000.0.0,1.RCS.1000.0.1"), { ...own, clients: 2, repeat: 4 }).text);
  for (const other of [{ backend: "guc" }, { ideal: true }]) {
    assert.equal(run(trace, { ...own, ...other }).replay.inferred.corrections, 0);
  }
});

Deno.test("a client that the driver turns away in rehearsal still runs under kinder settings", () => {
  const jobs = Array.from({ length: 6 }, (_, at) => [
    request(1, at + 1, { at: at * 30e6, out: at * 30e6 + 25e6 }),
    request(2, at + 1, { at: at * 30e6 + 10, out: at * 30e6 + 25e6 + 100, port: 1, who: "other-11" }),
  ]);
  const trace = replay(capture(...jobs.flat()));
  assert.ok(run(trace, { platform: "bdw" }).clients[0].stoppedBy);
  const settings = { enable_hangcheck: 0, request_timeout_ms: 0 };
  assert.equal(run(trace, { platform: "bdw", settings }).replay.requests, 12);
});

corpusTest("a departure that takes two corrections is passed", () => {
  const text = wsim(Deno.readTextFileSync(`${CORPUS}/wsim/media_1n3_asy.wsim`));
  assertSameUse(roundTrip(text, { clients: 3, repeat: 10, seed: 52057 }));
});
