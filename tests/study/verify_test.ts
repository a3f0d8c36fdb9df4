import assert from "node:assert/strict";
import { ms, search, simulate, sweep, verify, wsim } from "../../mod.ts";
import { assertRefused, JITTERY, scripted } from "./helpers.ts";

const saved = (result) => JSON.parse(JSON.stringify(result));
const hashed = (thing, digit) => ({ ...thing, source: { file: "mine.ts", sha256: digit.repeat(64) } });
const FLAT = { name: "flat", start: () => ({ rank: () => 0 }) };

function* leaves(value, path = []) {
  if (typeof value !== "object" || value === null) return yield path;
  for (const key of Object.keys(value)) yield* leaves(value[key], [...path, key]);
}

Deno.test("a saved run, sweep or shard verifies from the input inside it", () => {
  const pair = [
    wsim("1.RCS.500-900.0.1", { master: true, priority: 3, durationScale: 2 }),
    wsim("# two\n1.RCS.100.0.1"),
  ];
  const study = { vary: { clients: [1, 2], semaphores: [true, false] }, seeds: 2, forNs: ms(6), warmupNs: ms(2) };
  for (
    const [result, runs] of [
      [simulate(pair, { seed: 9, repeat: 3, platform: "dg2", settings: { "rcs0.timeslice_duration_ms": 3 } }), 1],
      [simulate(JITTERY, { clients: 2, explain: true, kernel: "6.1", ideal: true }), 1],
      [sweep(JITTERY, study), 8],
      [sweep(JITTERY, { ...study, shard: { index: 2, count: 3 } }), 3],
    ]
  ) {
    const found = verify(saved(result));
    assert.deepEqual([found.differences, found.matches, found.runs], [[], true, runs]);
  }
});

Deno.test("a search is done again, with its answer and the incident that limits it", () => {
  const options = { vary: { request_timeout_ms: [1, 8] }, goal: "no-errors", ideal: true };
  const result = saved(search(wsim("1.RCS.4500.0.1"), options));
  assert.deepEqual([result.value, result.limit.kind, verify(result).matches], [5, "incident", true]);
  assert.deepEqual(verify({ ...result, value: 4 }).differences, [{ path: "value", a: 4, b: 5 }]);
});

Deno.test("an edit to any figure of a result is found", () => {
  const result = saved(simulate(JITTERY, { platform: "hsw" }));
  const paths = [...leaves(result)].filter(([first]) => first !== "input" && first !== "format");
  assert.ok(paths.length > 30);
  for (const path of paths) {
    const edited = saved(result);
    path.slice(0, -1).reduce((inner, key) => inner[key], edited)[path.at(-1)] += 1;
    const { matches, differences, causes } = verify(edited);
    assert.deepEqual([matches, differences.map((each) => each.path.split(/\W+/))], [false, [path]]);
    assert.match(causes[0], /was edited/);
  }
});

Deno.test("another version, a changed script and a changed policy are named as the cause", () => {
  const old = saved(simulate(JITTERY));
  old.input.version = "0.0.1";
  const ofScript = simulate(hashed(scripted([1000]), "a"));
  const ofPolicy = sweep(JITTERY, { vary: { policy: ["priority", hashed(FLAT, "a")] }, seeds: 1 });
  for (
    const [found, cause] of [
      [verify(old), /^it was made by version 0\.0\.1/],
      [verify(ofScript, { workloads: hashed(scripted([2000]), "b") }), /^the script mine\.ts has changed/],
      [verify(ofPolicy, { policies: [hashed(FLAT, "b")] }), /^the policy mine\.ts has changed/],
    ]
  ) {
    assert.deepEqual([found.matches, found.causes.length], [false, 1]);
    assert.match(found.causes[0], cause);
  }
  assert.ok(verify(ofScript, { workloads: scripted([1000]) }).matches);
  assert.ok(verify(ofPolicy, { policies: [FLAT] }).matches);
  assertRefused(() => verify(ofScript), /only names its script/);
  assertRefused(() => verify(ofPolicy), /give flat in policies/);
});

Deno.test("what is not a whole result of this format is refused", () => {
  const [run, study] = [simulate(JITTERY), sweep(JITTERY, { vary: { clients: [1, 2] }, seeds: 1 })];
  for (
    const [result, message] of [
      [null, /not the result of run, sweep or search/],
      [{ ...run, format: 2 }, /has format 2, and this release reads format 1/],
      [{ ...run, digest: undefined }, /digest is missing/],
      [{ ...study, points: study.points.slice(1) }, /it has 1 points, and its values make 2/],
    ]
  ) assertRefused(() => verify(result), message);
});

Deno.test("a result that names steps by their lines verifies, though it keeps no comments or blank lines", () => {
  const commented = (steps) => wsim(`# What it is for.\n\n${steps}\n`, { file: `${"long".repeat(13)}.wsim` });
  const endless = commented("1.VCS.100.0.0,  1.RCS.*.-1.1");
  const stuck = sweep(commented("f\n\n1.RCS.1000.f-1.1\na.-2"), { seeds: 1, settings: { fence_timeout_ms: 0 } });
  assert.match(stuck.points[0].runs[0].failure.message, /on line 3/);
  for (
    const result of [
      simulate(endless, { explain: true, settings: { request_timeout_ms: 5 } }),
      search(endless, { vary: { request_timeout_ms: [1, 2] }, goal: "no-errors" }),
      stuck,
    ]
  ) assert.deepEqual(verify(saved(result)).differences, []);
});

Deno.test("a run that timed out is not called an edit, and a made-up warning is one", () => {
  const result = saved(sweep(JITTERY, { seeds: 1 }));
  assert.equal(verify({ ...result, warnings: ["-c has no effect: trust me"] }).matches, false);
  Object.assign(result.points[0].runs[0], { digest: null, metrics: null, failure: { kind: "timeout", message: "" } });
  assert.match(verify(result).causes.join("\n"), /^it holds runs that passed --timeout.*$/);
});
