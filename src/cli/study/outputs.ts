import { join, resolve, sep } from "node:path";
import { sweepCsv } from "../../report/study/csv.ts";
import { runWarningLines } from "../../report/study/sweep-tables.ts";
import { formatStudy } from "../../report/study/terminal.ts";
import { runsOf } from "../../study/outline.ts";
import type { SweepResult } from "../../study/sweep-result.ts";
import { InputError } from "../../support/errors.ts";
import { formatCount, printable } from "../../support/text.ts";
import { type Argument, type Flag, hasFlag, lastValue, valuesOf } from "../arguments.ts";
import { CommandFailed } from "../command.ts";
import { asJson, print, printError, printJson } from "../console.ts";
import { OutputFile, writeWhole } from "../output-file.ts";
import { CSV_FILE, makeFolder, PAGE_FILE, PLOTS, RESULT_FILE, RUNS, STUDY_FILE } from "./folder.ts";

export const SWEEP_OUTPUT_FLAGS: readonly Flag[] = [
  { name: "--csv", value: "FILE", help: "Write a row for each point" },
  { name: "--html", value: "FILE", help: "Write plots and tables, as one offline page" },
];

export function warn(warnings: readonly string[]): void {
  for (const warning of warnings) printError(`warning: ${printable(warning)}`);
}

export function printResult(parsed: readonly Argument[], result: Parameters<typeof formatStudy>[0]): void {
  if (hasFlag(parsed, "--json")) printJson(result);
  else if (!hasFlag(parsed, "-q")) print(formatStudy(result));
}

/** Finds out before the first run, not after the last, whether the files can be written. */
export function checkOutputs(parsed: readonly Argument[], inputs: readonly string[]): void {
  const folders = [...inputs, ...valuesOf(parsed, "--out")];
  const isKept = (path: string, flag: string): boolean =>
    [STUDY_FILE, RESULT_FILE, RUNS, PLOTS, flag === "--csv" ? PAGE_FILE : CSV_FILE].some((name) =>
      folders.some((folder) => (resolve(path) + sep).startsWith(resolve(folder, name) + sep))
    );
  const files: OutputFile[] = [];
  try {
    for (const { name } of SWEEP_OUTPUT_FLAGS) {
      const path = lastValue(parsed, name);
      if (path === undefined) continue;
      if (isKept(path, name)) {
        throw new InputError(`cannot write ${printable(path)}: the study is kept there; choose another name`);
      }
      files.push(new OutputFile(path, inputs, files));
    }
  } finally {
    files.forEach((file) => file.discard());
  }
}

async function writeFiles(parsed: readonly Argument[], result: SweepResult): Promise<void> {
  const folder = lastValue(parsed, "--out");
  if (folder !== undefined) writeWhole(join(folder, RESULT_FILE), asJson(result));
  // A shard's figures mean little until they are merged.
  const whole = result.shard === undefined ? folder : undefined;
  const pathsFor = (flag: string, name: string): string[] =>
    [lastValue(parsed, flag), whole && join(whole, name)].filter((path) => path !== undefined);
  for (const path of pathsFor("--csv", CSV_FILE)) writeWhole(path, sweepCsv(result));
  const pages = pathsFor("--html", PAGE_FILE);
  if (pages.length === 0) return;
  const [{ plottedMetrics, sweepPage }, { sweepPlot }] = await Promise.all([
    import("../../report/study/page.ts"),
    import("../../report/study/plot.ts"),
  ]);
  for (const path of pages) writeWhole(path, sweepPage(result));
  if (whole === undefined) return;
  makeFolder(join(whole, PLOTS));
  const taken = new Set<string>();
  for (const metric of plottedMetrics(result).flat()) {
    let name = metric.replace(/[^\w.-]/g, "_").replace(/^(.{60}).+(.{40})$/, "$1$2");
    while (taken.has(name.toLowerCase())) name += "_";
    taken.add(name.toLowerCase());
    writeWhole(join(whole, PLOTS, `${name}.svg`), sweepPlot(result, metric));
  }
}

/** Writes and prints all that was asked for, and only then fails if a run did. */
export async function deliver(parsed: readonly Argument[], result: SweepResult): Promise<void> {
  warn(runWarningLines(result.points));
  try {
    await writeFiles(parsed, result);
  } finally {
    printResult(parsed, result);
  }
  const runs = runsOf(result);
  const failed = runs.filter(({ run }) => run.failure);
  if (failed.length === 0) return;
  throw new CommandFailed(
    `${formatCount(failed.length)} of ${formatCount(runs.length)} runs failed; the first: ${
      failed[0].run.failure!.message
    }`,
  );
}
