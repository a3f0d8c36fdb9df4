import assert from "node:assert/strict";
import { wsim } from "../../mod.ts";
import { inUs } from "../helpers.ts";
import { capture, event, play, request, signalled, stopped, VIDEO } from "./captures.ts";

const OTHER = { who: "other-11" };

Deno.test("of two completions in one interrupt, the first to be reported had the engine", () => {
  const { log } = play(capture(
    request(2, 1, { at: 10, out: 900, ...OTHER }),
    request(1, 1, { at: 0, out: 900, port: 1 }),
  ));
  assert.deepEqual(inUs(log, "durationNs"), [10, 890]);
});

Deno.test("a request that is signalled long after it was taken back gets none of the time between", () => {
  const { log } = play(capture(
    request(1, 1, { at: 0 }),
    request(1, 2, { at: 0, out: 3500 }),
    stopped(1000, 1, 1),
    stopped(1000, 1, 2),
    request(2, 1, { at: 500, sent: 1000, out: 3010, ...OTHER }),
    event(3000, "in", 1, 2, { rest: "prio=0, port=1" }),
    signalled(3005, 1, 1),
  ));
  assert.deepEqual(inUs(log, "durationNs"), [1000, 490, 2010]);
});

Deno.test("threads that share a timeline keep their own requests, and their order", () => {
  const text = capture(
    request(1, 1, { at: 0, out: 100 }),
    event(0, "wait_begin", 1, 1),
    event(100, "wait_end", 1, 1),
    request(1, 2, { at: 150, out: 300 }),
    request(1, 3, { at: 200, out: 700, ...OTHER }),
  );
  const { log, clients } = play(text, {}, wsim("1.RCS.1000.0.0", { priority: 9 }));
  assert.deepEqual(clients.map(({ requests }) => requests), [2, 1, 1]);
  assert.deepEqual(inUs(log, "endNs"), [1100, 1300, 1700, 1000]);
});

Deno.test("one ctx on two engines is two timelines, as where a kernel prints the hardware's id", () => {
  const { log } = play(capture(request(1, 1, { at: 0, out: 100 }), request(1, 1, { at: 10, out: 500, ...VIDEO })));
  assert.deepEqual(log.map(({ engine, durationNs }) => [engine, durationNs]), [["rcs0", 100_000], ["vcs0", 490_000]]);
});

Deno.test("requests that were recorded at one time keep their order", () => {
  const text = capture(
    request(1, 1, { at: 0, out: 100 }),
    request(2, 1, { at: 200, out: 300, ...OTHER }),
    event(1000, "wait_begin", 2, 1, OTHER),
    event(1500, "wait_end", 2, 1, OTHER),
    request(2, 2, { at: 2000, out: 2300, ...OTHER }),
    request(1, 2, { at: 2000, out: 2600, port: 1 }),
  );
  const [, second, , first] = play(text, { ideal: false }).log;
  assert.ok(first.endNs < second.startNs);
});

/** As a real kernel has it: an `in` at submission, and no `out`. */
const underGuc = (ctx, at, end, { engine = "0:0", prio = 0 } = {}) => {
  const options = { engine, who: `app-${ctx}` };
  return [
    ...request(ctx, 1, { at, prio, ...options }),
    ...event(at, "guc_submit", ctx, 1, options),
    ...signalled(end, ctx, 1),
  ];
};
const BALANCED = { engine: "2:65534" };
const durations = (...requests) => inUs(play(capture(...requests), { platform: "adlp" }).log, "durationNs");

Deno.test("under GuC, contexts of the best level share their engines equally", () => {
  assert.deepEqual(durations(underGuc(1, 0, 9000), underGuc(2, 1000, 10_000)), [1000 + 4000, 4000 + 1000]);
  assert.deepEqual(durations(underGuc(1, 0, 9000), underGuc(2, 1000, 3000, { prio: 5 })), [7000, 2000]);
  assert.deepEqual(durations(...[1, 2, 3].map((ctx) => underGuc(ctx, 0, 9000, BALANCED))), [6000, 6000, 6000]);
  const crowd = [1, 2, 3].map((ctx) => underGuc(ctx, 0, 9000, { engine: "2:0" }));
  assert.deepEqual(durations(...crowd, underGuc(4, 0, 9000, BALANCED)), [3000, 3000, 3000, 9000]);
});

Deno.test("under GuC, the kernel's waiting requests take no share", () => {
  const pulse = [...event(0, "submit", 9, 1), ...signalled(9000, 9, 1)];
  const text = capture(underGuc(1, 0, 9000), pulse);
  const { log, warnings } = play(text, { platform: "adlp" });
  assert.deepEqual(inUs(log, "durationNs"), [9000]);
  assert.match(warnings[0], /GuC .* estimates/);
});

Deno.test("balanced requests that name no sibling can have run side by side", () => {
  const stock = (ctx, end) => [...event(0, "add", ctx, 1, BALANCED), ...signalled(end, ctx, 1)];
  assert.deepEqual(durations(stock(1, 400), stock(2, 500), stock(3, 700)), [400, 500, 300]);
});

Deno.test("a batch that would not stop is not preempted, nor are its fellows that nothing tried to stop", () => {
  const text = capture(
    request(1, 1, { at: 0, out: 3000 }),
    request(2, 1, { at: 100, out: 3200, prio: 5, ...OTHER }),
    request(1, 2, { at: 5000, out: 8000 }),
  );
  const { log } = play(text, {}, wsim("d.6000,1.RCS.100.0.0", { priority: 9 }));
  assert.deepEqual(inUs(log, "endNs"), [3000, 8000, 3200, 8100]);
});

Deno.test("of two that leave their engines together, a request follows the one whose signal freed it", () => {
  const text = capture(
    request(1, 1, { at: 0, out: 1003 }),
    signalled(1003, 1, 1),
    request(2, 1, { at: 10, out: 1002, ...VIDEO, who: "app-10" }),
    signalled(1006, 2, 1),
    request(3, 1, { at: 20, submit: 1006, out: 1100, engine: "1:0" }),
  );
  const { log } = play(text, {}, wsim("1.VCS1.5000.0.0", { priority: 9 }));
  assert.ok(log[2].startNs >= log[1].endNs);
});
