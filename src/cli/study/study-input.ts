/** The flags that `sweep` and `search` share. */
import type { RunOptions } from "../../run/options.ts";
import { atPoint, type Design, outlineSweep } from "../../study/outline.ts";
import type { SweepResult } from "../../study/sweep-result.ts";
import { combinations, isOptionKey, properKey, STUDY_LIMITS } from "../../study/vary.ts";
import { InputError } from "../../support/errors.ts";
import { LIMITS } from "../../support/limits.ts";
import { excerpt, quote } from "../../support/text.ts";
import { type Argument, type Flag, hasFlag, lastValue, valuesOf } from "../arguments.ts";
import { JSON_FLAG } from "../command.ts";
import { printError } from "../console.ts";
import { MACHINE_FLAGS } from "../machine-flags.ts";
import { durationValue, integerValue } from "../values.ts";
import { WORKLOAD_FLAGS, type WorkloadInput, workloadInput } from "../workload-flags.ts";
import type { PointSpec } from "./messages.ts";
import { pointOptions } from "./point-options.ts";
import { checkRereadable, RUNNER_FLAGS } from "./runner.ts";

export const STUDY_FLAGS: readonly Flag[] = [
  { name: "--warmup", value: "DURATION", help: "Virtual time at the start of each run to leave out of the metrics" },
  ...WORKLOAD_FLAGS,
  ...MACHINE_FLAGS,
  { name: "--check", help: "Watch the model's invariants" },
  JSON_FLAG,
  ...RUNNER_FLAGS,
];

export interface StudyArguments extends WorkloadInput {
  readonly parsed: readonly Argument[];
  readonly design: Omit<Design, "vary">;
}

export interface PlannedSweep {
  readonly outline: SweepResult;
  readonly specs: readonly PointSpec[];
}

/** Each `--vary`, as its key and what `read` makes of the text after the equals sign. */
export function varyFlags<Value>(
  parsed: readonly Argument[],
  example: string,
  read: (text: string, key: string) => Value | undefined,
): Record<string, Value> {
  const varied = new Map<string, Value>();
  for (const given of valuesOf(parsed, "--vary")) {
    const [, name, text] = /^([^=]+)=(.+)$/s.exec(given.trim()) ?? [];
    const key = properKey(name ?? "");
    const value = key === "" ? undefined : read(text.trim(), key);
    if (value === undefined) throw new InputError(`--vary takes ${example}, not ${quote(given)}`);
    if (varied.has(key)) throw new InputError(`${excerpt(key)} is varied twice; give one --vary for it`);
    varied.set(key, value);
  }
  return Object.fromEntries(varied);
}

export async function studyInput(parsed: readonly Argument[]): Promise<StudyArguments> {
  const [seeds, warmup] = [lastValue(parsed, "--seeds"), lastValue(parsed, "--warmup")];
  const design = {
    seeds: seeds === undefined ? undefined : integerValue("--seeds", seeds, 1, STUDY_LIMITS.runs),
    warmupNs: warmup === undefined || /^0+(\.0*)?\s*\p{L}*$/u.test(warmup.trim())
      ? 0
      : durationValue("--warmup", warmup),
    check: hasFlag(parsed, "--check"),
  };
  [...valuesOf(parsed, "--config"), ...valuesOf(parsed, "--replay")].forEach(checkRereadable);
  const input = await workloadInput(parsed, []);
  for (const warning of input.warnings) printError(`warning: ${warning}`);
  return { ...input, parsed, design: { ...design, seed: input.options.seed } };
}

/** A varied value is the flag that would set it, given last. */
function specAt({ parsed, options, design }: StudyArguments, values: Readonly<Record<string, unknown>>): PointSpec {
  const { clients, ...others } = values;
  const varied = Object.entries(others).map(([key, value]) =>
    isOptionKey(key) ? { flag: `--${key}`, value: String(value) } : { flag: "--set", value: `${key}=${value}` }
  );
  return {
    machine: [...parsed.filter(({ flag }) => MACHINE_FLAGS.some(({ name }) => name === flag)), ...varied],
    options: {
      clients: clients === undefined ? options.clients : integerValue("clients", String(clients), 1, LIMITS.clients),
      repeat: options.repeat,
      forNs: options.forNs,
      check: design.check,
    },
  };
}

/** Checks every point. */
export async function planSweep(input: StudyArguments, design: Design): Promise<PlannedSweep> {
  const specs: PointSpec[] = [];
  const options: RunOptions[] = [];
  for (const values of combinations(design.vary)) {
    try {
      specs.push(specAt(input, values));
      options.push(await pointOptions(specs.at(-1)!, input.workloads, input.paths));
    } catch (error) {
      throw atPoint(error, values);
    }
  }
  return { outline: outlineSweep(input.workloads, design, options), specs };
}
