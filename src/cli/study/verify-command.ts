import { Run } from "../../run/run.ts";
import { stepsAgain } from "../../study/again.ts";
import { fillIn, missingSlots, outlineSweep, slotsOf } from "../../study/outline.ts";
import { checkSaved, isStudy, isSweep, type Saved } from "../../study/saved.ts";
import type { SearchResult } from "../../study/search-result.ts";
import type { SweepPoint, SweepResult } from "../../study/sweep-result.ts";
import { failedAgain, notRun, optionsOf, runOptionsOf, verdict, type VerifyResult } from "../../study/verify.ts";
import { InputError } from "../../support/errors.ts";
import { printable } from "../../support/text.ts";
import { type Argument, hasFlag, valuesOf } from "../arguments.ts";
import { type Command, CommandFailed, JSON_FLAG } from "../command.ts";
import { drive } from "../drive.ts";
import { findInputs, type FoundInputs } from "./find-inputs.ts";
import { readSaved } from "./folder.ts";
import type { PointSpec } from "./messages.ts";
import { printResult } from "./outputs.ts";
import { Runner, RUNNER_FLAGS } from "./runner.ts";

function specOf(input: SweepPoint["input"], more: PointSpec["options"], { policies }: FoundInputs): PointSpec {
  const { platform, kernel, backend, settings, ideal, clients, repeat, forNs } = optionsOf(input, [...policies.keys()]);
  const machine = [
    ...Object.entries({ platform, kernel, backend }).map(([key, value]) => ({ flag: `--${key}`, value: value! })),
    ...Object.entries(settings!).map(([key, value]) => ({
      flag: "--set",
      value: `${key}=${typeof value === "object" ? policies.get(value) : value}`,
    })),
  ];
  return { machine, options: { ideal, clients, repeat, forNs, ...more } };
}

async function studyAgain(runner: Runner, saved: SweepResult | SearchResult, found: FoundInputs): Promise<Saved> {
  const steps = stepsAgain(saved);
  let step = steps.next();
  while (!step.done) {
    const { design, inputs, explain } = step.value;
    const options = inputs.map((input) => optionsOf(input, [...found.policies.keys()]));
    const outline = outlineSweep(found.workloads, design, options);
    const specs = inputs.map((input) => specOf(input, { check: design.check, explain }, found));
    step = steps.next(fillIn(outline, await runner.run(outline, specs, slotsOf(outline))));
  }
  return step.value;
}

async function check(parsed: readonly Argument[]): Promise<VerifyResult> {
  const [path, ...files] = valuesOf(parsed, null);
  if (path === undefined) {
    throw new InputError("verify takes a result: what run, sweep or search wrote with --json, or a sweep's folder");
  }
  const saved = checkSaved(readSaved(path), printable(path));
  if (isSweep(saved) && missingSlots(saved).length > 0) {
    throw new InputError(`${printable(path)} is an unfinished sweep; give its sweep command again first`);
  }
  const found = await findInputs(saved, path, files);
  if (found.causes.length > 0) return notRun(saved, found.causes);
  using runner = isStudy(saved) ? new Runner(parsed, found.workloads, found.origins) : null;
  try {
    if (isStudy(saved)) return verdict(saved, await studyAgain(runner!, saved, found));
    const run = new Run(found.workloads, runOptionsOf(saved, [...found.policies.keys()]));
    return verdict(saved, await drive(run, { quiet: hasFlag(parsed, "-q"), cleanUp() {} }));
  } catch (error) {
    return failedAgain(saved, error);
  }
}

export const verifyCommand: Command = {
  name: "verify",
  summary: "Run a saved result's input again, and exit 0 only if all of it matches",
  usage: "RESULT.json [SCRIPT | POLICY | CAPTURE]... [flags]",
  flags: [JSON_FLAG, ...RUNNER_FLAGS],
  async execute(parsed) {
    const result = await check(parsed);
    printResult(parsed, result);
    if (!result.matches) throw new CommandFailed(`verification failed: ${result.causes.join("; ")}`);
  },
};
