import { LARGEST_EXPONENT } from "../platform/oa-units.ts";
import { formatResult } from "../report/terminal.ts";
import type { Workload } from "../run/options.ts";
import { Run } from "../run/run.ts";
import { InputError, SimulationError } from "../support/errors.ts";
import { type Argument, hasFlag, lastValue } from "./arguments.ts";
import { type Command, JSON_FLAG } from "./command.ts";
import { print, printError, printJson } from "./console.ts";
import { drive } from "./drive.ts";
import { MACHINE_FLAGS, machineOptions } from "./machine-flags.ts";
import { RunOutputs } from "./run-outputs.ts";
import { integerValue } from "./values.ts";
import { WORKLOAD_FLAGS, workloadInput } from "./workload-flags.ts";

/** `preloaded` are workloads that the caller already holds, and `scriptPaths` the files they came from. */
export function runCommand(preloaded: readonly Workload[] = [], scriptPaths: readonly string[] = []): Command {
  return {
    name: "run",
    summary: "Simulate once",
    usage: "[FILE.wsim | FILE.ts]... [flags]",
    flags: [
      ...WORKLOAD_FLAGS,
      ...MACHINE_FLAGS,
      { name: "--check", help: "Watch the model's invariants" },
      JSON_FLAG,
      { name: "--requests", value: "FILE", help: "Write a line of JSON for each request" },
      {
        name: "--trace",
        value: "FILE",
        help: "Write a trace: .json for Perfetto, .dat or .txt for trace-cmd; repeatable",
      },
      { name: "--html", value: "FILE", help: "Write a report, as one offline page" },
      { name: "--explain", help: "Say where each client's time went, and why each reset happened" },
      { name: "--oa", value: "FILE", help: "Record OA counters, as i915-perf-recorder does" },
      { name: "--oa-exponent", value: "N", help: "Sample every 2^(N+1) timestamp ticks; about 1 ms by default" },
      { name: "-q", help: "Print no result and no progress" },
      { name: "-v", help: "A line for every client; twice, also working sets and each missed period" },
    ],
    execute: (parsed) => execute(parsed, preloaded, scriptPaths),
  };
}

/** As in gem_wsim: it starts at 1, `-q` makes it 0, and each `-v` adds 1. */
function verbosityOf(parsed: readonly Argument[]): number {
  return parsed.reduce((level, { flag }) => flag === "-q" ? 0 : flag === "-v" ? level + 1 : level, 1);
}

async function execute(
  parsed: readonly Argument[],
  preloaded: readonly Workload[],
  scriptPaths: readonly string[],
): Promise<void> {
  const json = hasFlag(parsed, "--json");
  const verbosity = verbosityOf(parsed);
  const { workloads, options, paths, warnings } = await workloadInput(parsed, preloaded);
  const machine = await machineOptions(
    parsed,
    workloads.find((each) => each.kind === "scenario")?.definition?.platform,
    paths,
  );

  const exponent = oaExponent(parsed);
  const outputs = new RunOutputs(parsed, scriptPaths);
  try {
    await outputs.open([...scriptPaths, ...paths]);
    const run = new Run(workloads, {
      ...options,
      ...machine,
      ...outputs.options(exponent),
      explain: hasFlag(parsed, "--explain"),
      check: hasFlag(parsed, "--check"),
    }, { observers: (sim, plan) => outputs.observers(sim, plan), detail: verbosity > 2 && !json ? print : undefined });
    for (const warning of [...warnings, ...run.plan.warnings]) printError(`warning: ${warning}`);
    if (verbosity > 1 && !json) printPreamble(run);
    const result = await drive(run, { quiet: verbosity === 0, cleanUp: () => outputs.discard() }).catch((error) => {
      if (error instanceof SimulationError) outputs.salvage(run, error);
      throw error;
    });
    outputs.commit(result);
    for (const warning of result.warnings.slice(run.plan.warnings.length)) printError(`warning: ${warning}`);
    if (json) printJson({ ...result, warnings: [...warnings, ...result.warnings] });
    else if (verbosity > 0) print(formatResult(result, { verbose: verbosity > 1 }));
  } finally {
    outputs.discard();
  }
}

function oaExponent(parsed: readonly Argument[]): number | undefined {
  const text = lastValue(parsed, "--oa-exponent");
  if (text === undefined) return undefined;
  if (!hasFlag(parsed, "--oa")) throw new InputError("--oa-exponent needs --oa FILE");
  return integerValue("--oa-exponent", text, 0, LARGEST_EXPONENT);
}

function printPreamble({ plan: { input, settings }, clients }: Run): void {
  print(`Using device ${input.platform} (simulated ${settings.platform.title}, ${input.backend})`);
  print(`Random seed is ${input.seed}.`);
  print(`${clients.length} client${clients.length === 1 ? "" : "s"}.`);
}
