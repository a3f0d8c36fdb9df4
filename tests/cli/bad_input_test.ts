import assert from "node:assert/strict";
import { folder, script } from "./helpers.ts";

const FILES = {
  "ok.wsim": "1.RCS.10.0.0\n",
  "typo.wsim": "d.5\n1.RSC.10.0.0\n",
  "binary.wsim": new Uint8Array([0x7f, 0x45, 0x4c, 0x46, 0, 0, 0]),
  "huge.wsim": new Uint8Array(16 * 2 ** 20 + 1).fill(10),
  "broken.json": '{\n  "hz": 250\n  "semaphores": 0\n}',
  "unknown.json": '{\n  "timeslice_ms": 5\n}',
  "future.json": '{ "format": 2 }',
  "deep.json": "[".repeat(100_000),
  "throws.ts": script('yield* gpu.exec({ engine: "rsc0" });'),
  "syntax.ts": script("yield* gpu.exec({ ;"),
  "empty.ts": "export const nothing = 1;\n",
};

Deno.test("bad input gives exit 2 and one line with the place and the mend", async (t) => {
  using here = folder(FILES);
  const cases = [
    ["run typo.wsim", "typo.wsim:2:3: unknown engine RSC; did you mean RCS?"],
    ["run -w 1.RCS.5ms.0.0", "<inline>:1:7: "],
    ["run -w okk.wsim", "cannot read okk.wsim: no such file or folder; did you mean ok.wsim?"],
    ["run -w nowhere/job", "cannot read nowhere/job"],
    ["run .", "it is a folder"],
    ["run binary.wsim", "not a text file"],
    ["run huge.wsim", "limit of 16 MiB"],
    ["run", "no workload"],
    ["run ok.wsim --jsno", "did you mean --json?"],
    ["run ok.wsim -json", "write --json with two dashes"],
    ["run ok.wsim -r", "-r needs a value"],
    ["run ok.wsim -r -c 2", "-r needs a value"],
    ["run ok.wsim -c 1e9", "-c takes a whole number from 1 to 10,000"],
    ["run ok.wsim -f fast", "-f takes a factor"],
    ["run ok.wsim --for 30", "with its unit"],
    ["run -W ok.wsim -W ok.wsim", "only one workload can be the master"],
    ["run ok.wsim --platform xyz", "choose from"],
    ["run ok.wsim --set hz", "KEY=VALUE"],
    ["run ok.wsim --set hz=fast", "hz must be a whole number"],
    ["run ok.wsim --set vcs7.timeslice_duration_ms=1", "unknown engine vcs7"],
    ["run ok.wsim --config broken.json", "broken.json:3:3: not valid JSON: comma expected"],
    [
      "settings --config unknown.json",
      "unknown.json:2:3: unknown setting timeslice_ms; did you mean timeslice_duration_ms?",
    ],
    ["settings --config future.json", "future.json:1:13: this release reads config format 1"],
    ["settings --config deep.json", "nested more than"],
    ["run ok.wsim --requests ok.wsim", "it is an input of this run"],
    ["run ok.wsim --requests nowhere/log", "cannot write nowhere/log"],
    ["run throws.ts", "throws.ts:3:"],
    ["run syntax.ts", "syntax.ts:3:"],
    ["run empty.ts", "exports no scenario"],
  ];
  const withoutCommand = [["rnu", "did you mean run?"], ["-w ok.wsim", "the command comes first"]];
  const outcomes = (await Promise.all([
    here.simEach(cases.map(([line]) => line.split(" "))),
    ...withoutCommand.map(([line]) => here.sim(...line.split(" "))),
  ])).flat();
  for (const [index, [line, expected]] of [...cases, ...withoutCommand].entries()) {
    await t.step(line, () => {
      const { code, out, err } = outcomes[index];
      assert.ok(
        code === 2 && out === "" && /^error: .*\n$/.test(err) && err.includes(expected),
        `exit ${code}: ${err}`,
      );
    });
  }
  assert.deepEqual(here.names(), Object.keys(FILES).sort());
});
