import assert from "node:assert/strict";
import { wsim } from "../../mod.ts";
import { capture, play, request, VIDEO } from "./captures.ts";
import { recorded, roundTrip } from "./round_trip.ts";

const OLD = { platform: "skl", backend: "execlists-2019" };
const prios = (text) => [...recorded(wsim(text), OLD).text.matchAll(/request_in: .*prio=(-?\d+)/g)].map(([, n]) => +n);

/** One after another, each on a context of its own. */
const withPrios = (...values) =>
  play(capture(...values.map((prio, at) => request(at + 1, 1, { at: at * 200, out: at * 200 + 100, prio }))));
const priorities = ({ log }) => log.map(({ priority }) => priority);

function assertSameEnds(text, repeat = 1) {
  const { before, after } = roundTrip(wsim(text), { ...OLD, repeat });
  const worstNs = Math.max(...before.log.map(({ endNs }, at) => Math.abs(after.log[at].endNs - endNs)));
  assert.ok(worstNs < 200_000, `${worstNs} ns`);
}

Deno.test("2019's prio is the priority shifted by three bits, above the bumps", () => {
  assert.equal(prios("P.1.2,1.RCS.100.0.0,d.50")[0], 2 << 3 | 4 | 2);
  assert.equal(prios("P.1.-3,1.RCS.100.0.1")[0], -3 << 3 | 4 | 2 | 1);
  assert.equal(prios("1.VCS.100.0.0,2.RCS.100.-1.1")[1], 1);
});

Deno.test("what a reset takes back from 2019's ports returns with the wait bump", () => {
  const seen = prios("X.1.0,1.RCS.*.0.0,2.RCS.100.0.0,d.30000000,T.-3").filter((prio) => prio < 8);
  assert.deepEqual([seen[1], seen.at(-1)], [4 | 2, 4 | 2 | 1]);
});

Deno.test("a capture's bumps are not replayed as priorities", () => {
  assert.deepEqual(priorities(withPrios(6, 7, 5 << 3 | 6, -2 << 3 | 7)), [0, 0, 5, -2]);
  const { after } = roundTrip(wsim("P.1.3,1.RCS.100.0.0,d.20,1.RCS.100.0.1"), OLD);
  assert.deepEqual([priorities(after), after.warnings], [[3, 3], []]);
});

Deno.test("priorities that only look like bumps are kept, and a doubt is told", () => {
  for (const values of [[0, 6, 7], [1023], [-1, 1023]]) assert.deepEqual(priorities(withPrios(...values)), values);
  assert.match(withPrios(7, 7).warnings[0], /prio=7 is read as priority 0/);
});

Deno.test("a priority of 7 is no set of bumps where another context has none, however few its requests", () => {
  const urgent = Array.from(
    { length: 20 },
    (_, at) => request(1, at + 1, { at: at * 500, out: at * 500 + 100, prio: 7 }),
  );
  // One of another thread on another engine, and one of the same thread on the same.
  for (const other of [VIDEO, { port: 1 }]) {
    const result = play(capture(...urgent, request(2, 1, { at: 50, out: 300, ...other })));
    assert.deepEqual(new Set(priorities(result)), new Set([7, 0]));
  }
});

Deno.test("a request with the bump of a new client follows no other", () => {
  assertSameEnds("4.RCS.3000.0.0,5.RCS.2100.0.0,3.RCS.2200.0.1");
});

Deno.test("a request gets no bump that it lacked", () => {
  assertSameEnds("1.VCS.3000.0.0,4.RCS.4100.-1.0,3.RCS.5200.-1.1");
});

Deno.test("the bumps of a preemption are not taken for a request's own", () => {
  assertSameEnds("2.VCS.1000.0.0,2.VCS.1100.-1.0,4.RCS.4200.-1.0,5.RCS.4300.0.0,4.RCS.2400.0.0,2.VCS.1500.0.1", 2);
});

Deno.test("a request does not follow one that went in without the bump that it would have lent", () => {
  assertSameEnds("3.RCS.5000.0.0,1.VCS.2100.-1.0,4.RCS.5200.0.0,2.VCS.4300.-1.0,4.RCS.4400.-4.0,5.RCS.3500.0.1", 6);
  // Here the bump shows only on a later request in the same port.
  assertSameEnds(
    "2.VCS.4000.0.0,5.RCS.2100.-1.0,3.RCS.4200.-2.0,1.VCS.1300.-1.0,3.RCS.5400.0.0,5.RCS.3500.-2.0,5.RCS.1600.-3.0," +
      "4.RCS.4700.-4.0,4.RCS.3800.-6.1",
    4,
  );
});

Deno.test("an order that is seen once lends no bump", () => {
  assertSameEnds("1.VCS.5000.0.0,3.RCS.3100.0.0,2.VCS.2200.-1.0,4.RCS.1300.0.1", 5);
});
