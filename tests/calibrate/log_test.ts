import assert from "node:assert/strict";
import { resolveSettings } from "../../src/platform/settings.ts";
import { readSelftestLog } from "../../src/study/calibrate/log.ts";
import { targetsOf } from "../../src/study/calibrate/targets.ts";
import { line, TIGER_LAKE } from "./helpers.ts";

const targets = (log, options = {}) => targetsOf(readSelftestLog(log), resolveSettings(options));
const SEMAPHORE = "semaphore response";

Deno.test("a line is found whatever stands around it", () => {
  const bare = "vecs0: idle dispatch latency 443 cycles, 23112ns";
  for (
    const log of [
      bare,
      `[  389.546244] ${bare}\r\n`,
      `<6> [389.546244] ${bare}`,
      `[Thu Nov  3 10:40:12 2022] ${bare}`,
      `6,1042,389546244,-;${bare}`,
      `Nov 03 10:40:12 box kernel: ${bare}`,
      `\x1b[32m[  389.546244] \x1b[0m\x1b[33mvecs0: \x1b[0m${bare.slice(7)}`,
      JSON.stringify({ dmesg: `<6> [1.0] i915: Running\n<6> [2.0] ${bare}\n` }),
      "> > [  389.546244] vecs0: idle dispatch latency 443\n> > cycles, 23112ns",
      bare.toUpperCase().replaceAll(" ", "\t "),
    ]
  ) {
    const { readings, skipped } = readSelftestLog(log);
    assert.deepEqual([readings, skipped], [
      [{ engine: "vecs0", measurement: "idle dispatch latency", ns: 23_112 }],
      [],
    ]);
  }
});

Deno.test("the lines of the throughput tests give the time for each request", () => {
  const { readings } = readSelftestLog(`
    [  1.1] Request latencies on rcs0: 1 = 90000ns, 631 = 14000ns
    [  1.2] Batch latencies on bcs0: 1 = 80000ns, 1009 = 6000ns
    [  1.3] s_sync0 [i915]  rcs0: { seqno:1000, busy:40.00%, runtime:90ms, walltime:500ms }
    [  1.4] p_sync0 [i915]  rcs0: { count:4000, busy:90.00%, runtime:100ms, walltime:500ms }
    [  1.5] p_many vecs0: { count:20000, busy:99.99%, runtime:50ms, walltime:501ms }`);
  assert.deepEqual(readings.map(Object.values), [
    ["rcs0", "request without a batch", 14_000],
    ["bcs0", "empty batch", 6000],
    ["rcs0", "one in flight", 125_000],
    ["vecs0", "many in flight", 25_050],
  ]);
});

Deno.test("a broken or impossible figure is left out, with its line", () => {
  const log = line("rcs0", SEMAPHORE, 900) + "\n" + line("bcs0", SEMAPHORE, 0) +
    line("vcs0", SEMAPHORE, 55_924_000_000) +
    "p_many  rcs0: { count:0, busy:0.00%, runtime:0ms, walltime:500ms }\nvcs1: semaphore response 17 cycles, 89";
  const { fitted, warnings } = targets(log);
  assert.deepEqual(fitted.map(({ measuredNs }) => measuredNs), [900]);
  assert.deepEqual(warnings.slice(0, 4), [
    "line 3: bcs0's semaphore response is 0, and is left out",
    "line 4: vcs0's semaphore response is over 10.000 ms, and is left out",
    "line 5: rcs0's many in flight is over 10.000 ms, and is left out",
    "line 6: vcs1's semaphore response is cut short or garbled, and is left out",
  ]);
  assert.ok(targets(line("rcs0", SEMAPHORE, 0).repeat(1000)).warnings.includes("995 more lines are left out"));
});

Deno.test("each engine counts once, at the median of its runs", () => {
  const runs = { bcs0: [100, 9000, 110, 120, 90], vcs0: [500], vecs0: [700, 900] };
  const log = Object.entries(runs).flatMap(([engine, all]) => all.map((ns) => line(engine, SEMAPHORE, ns))).join("");
  assert.deepEqual(targets(log).fitted, [{ measurement: SEMAPHORE, group: "other", measuredNs: 500, readings: 8 }]);
});

Deno.test("a log that does not match the machine is said to", () => {
  const warned = (log, options) => targets(log, options).warnings.join("\n");
  assert.equal(warned(TIGER_LAKE), "");
  assert.match(warned(TIGER_LAKE + line("ccs2", SEMAPHORE, 900)), /tgl has no ccs2.*choose a platform from dg2$/);
  assert.match(warned(TIGER_LAKE, { platform: "bdw" }), /cannot preempt/);
  for (const said of ["[drm] GuC submission enabled", "[drm] GT0: GUC: submission enabled"]) {
    assert.match(warned(`${said}\n${TIGER_LAKE}`), /choose back end guc/);
  }
  assert.match(warned(`GuC submission disabled\n${TIGER_LAKE}`, { platform: "adlp" }), /choose back end execlists/);
});
