import { basename } from "node:path";
import { LARGEST_EXPONENT } from "../platform/oa-units.ts";
import { HtmlReport } from "../report/html/mod.ts";
import { formatResult } from "../report/terminal.ts";
import { TRACE_FORMATS, traceWriter } from "../report/trace/mod.ts";
import type { Workload } from "../run/options.ts";
import { Run, type RunHooks } from "../run/run.ts";
import { InputError } from "../support/errors.ts";
import { quote } from "../support/text.ts";
import { type Argument, hasFlag, lastValue } from "./arguments.ts";
import { type Command, JSON_FLAG } from "./command.ts";
import { print, printError, printJson, reserveStandardOutput } from "./console.ts";
import { drive } from "./drive.ts";
import { MACHINE_FLAGS, machineOptions } from "./machine-flags.ts";
import { OutputFile } from "./output-file.ts";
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
  if (json) reserveStandardOutput();
  const { workloads, options, paths, warnings } = await workloadInput(parsed, preloaded);
  const machine = await machineOptions(
    parsed,
    workloads.find((each) => each.kind === "scenario")?.definition?.platform,
  );

  const exponent = oaExponent(parsed);
  const configPaths = parsed.filter(({ flag }) => flag === "--config").map(({ value }) => value);
  const outputs: OutputFile[] = [];
  const openAt = (path: string): OutputFile => {
    outputs.push(new OutputFile(path, [...scriptPaths, ...paths, ...configPaths], outputs));
    return outputs.at(-1)!;
  };
  const open = (flag: string): OutputFile | undefined =>
    hasFlag(parsed, flag) ? openAt(lastValue(parsed, flag)!) : undefined;
  const discard = (): void => outputs.forEach((output) => output.discard());
  try {
    const [log, recording, page] = [open("--requests"), open("--oa"), open("--html")];
    const traces = parsed.filter(({ flag }) => flag === "--trace")
      .map(({ value }) => ({ format: traceFormat(value), file: openAt(value) }));
    const explain = hasFlag(parsed, "--explain");
    let report: HtmlReport | undefined;
    const observers: RunHooks["observers"] = (sim, plan) => [
      ...traces.map(({ format, file }) => traceWriter(format, file, sim, plan)),
      ...page ? [(report = new HtmlReport(sim, plan)).observer] : [],
    ];
    const run = new Run(workloads, {
      ...options,
      ...machine,
      explain: explain || page !== undefined,
      check: hasFlag(parsed, "--check"),
      onRequest: log && ((record) => log.write(`${JSON.stringify(record)}\n`)),
      oa: recording && { exponent, write: (bytes) => recording.writeBytes(bytes) },
    }, { observers, detail: verbosity > 2 && !json ? print : undefined });
    for (const warning of [...warnings, ...run.plan.warnings]) printError(`warning: ${warning}`);
    if (verbosity > 1 && !json) printPreamble(run);
    const explained = await drive(run, { quiet: verbosity === 0, cleanUp: discard });
    page?.write(report!.page(explained, reproducingArguments(parsed, scriptPaths)));
    const result = explain ? explained : { ...explained, explanation: undefined };
    for (const output of outputs) output.commit();
    for (const warning of result.warnings.slice(run.plan.warnings.length)) printError(`warning: ${warning}`);
    if (json) printJson({ ...result, warnings: [...warnings, ...result.warnings] });
    else if (verbosity > 0) print(formatResult(result, { verbose: verbosity > 1 }));
  } finally {
    discard();
  }
}

function traceFormat(path: string): typeof TRACE_FORMATS[number] {
  const format = TRACE_FORMATS.find((each) => path.toLowerCase().endsWith(`.${each}`));
  if (format !== undefined) return format;
  throw new InputError(`the name of a trace must end in .json, .dat or .txt, and ${quote(path)} does not`);
}

const OUTPUT_FLAGS = new Set(["--html", "--trace", "--requests", "--json", "-q", "-v"]);

/** The arguments of `run` that give the same simulation. */
function reproducingArguments(parsed: readonly Argument[], scriptPaths: readonly string[]): string[] {
  const kept = parsed.filter(({ flag }) => !OUTPUT_FLAGS.has(flag ?? ""));
  return [
    ...scriptPaths.map((path) => basename(path)),
    ...kept.flatMap(({ flag, value }) => [flag ?? "", value]).filter(Boolean),
  ];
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
