import { basename } from "node:path";
import type { Simulation } from "../kernel/mod.ts";
import type { HtmlReport } from "../report/html/mod.ts";
import { TRACE_FORMATS, type TraceFormat } from "../report/trace/sink.ts";
import type { RunOptions } from "../run/options.ts";
import type { Plan } from "../run/plan.ts";
import type { RunResult } from "../run/result.ts";
import type { Run, RunHooks } from "../run/run.ts";
import { InputError, type SimulationError } from "../support/errors.ts";
import { printable, quote } from "../support/text.ts";
import { type Argument, lastValue } from "./arguments.ts";
import { printError } from "./console.ts";
import { OutputFile } from "./output-file.ts";

type Observer = ReturnType<NonNullable<RunHooks["observers"]>>[number];

/** A trace or the page: a file that is worth having also of a run that fails. */
interface View {
  readonly path: string;
  readonly file: OutputFile;
  watch(sim: Simulation, plan: Plan): Observer;
}

const OUTPUT_FLAGS = new Set(["--html", "--trace", "--requests", "--json", "-q", "-v"]);

/** The files that the flags of `run` ask for. A writer is imported only if it is needed. */
export class RunOutputs {
  readonly #parsed: readonly Argument[];
  readonly #scriptPaths: readonly string[];
  readonly #files: OutputFile[] = [];
  readonly #views: View[] = [];
  #observers: Observer[] = [];
  #log?: OutputFile;
  #recording?: OutputFile;
  #page?: { readonly file: OutputFile; readonly report: HtmlReport };

  /** `scriptPaths` has the script that is its own command, if one is. */
  constructor(parsed: readonly Argument[], scriptPaths: readonly string[]) {
    this.#parsed = parsed;
    this.#scriptPaths = scriptPaths;
  }

  /** Refuses to replace any of `inputs`. */
  async open(inputs: readonly string[]): Promise<void> {
    const open = (path: string): OutputFile => {
      this.#files.push(new OutputFile(path, inputs, this.#files));
      return this.#files.at(-1)!;
    };
    const [log, recording, page] = ["--requests", "--oa", "--html"].map((flag) => lastValue(this.#parsed, flag));
    if (log !== undefined) this.#log = open(log);
    if (recording !== undefined) this.#recording = open(recording);
    if (page !== undefined) {
      const { HtmlReport } = await import("../report/html/mod.ts");
      const file = open(page);
      const watch: View["watch"] = (sim, plan) =>
        (this.#page = { file, report: new HtmlReport(sim, plan) }).report.observer;
      this.#views.push({ path: page, file, watch });
    }
    for (const { value: path } of this.#parsed.filter(({ flag }) => flag === "--trace")) {
      const { traceWriter } = await import("../report/trace/mod.ts");
      const [format, file] = [traceFormat(path), open(path)];
      this.#views.push({ path, file, watch: (sim, plan) => traceWriter(format, file, sim, plan) });
    }
  }

  options(oaExponent: number | undefined): Pick<RunOptions, "onRequest" | "oa"> {
    const [log, recording] = [this.#log, this.#recording];
    return {
      onRequest: log && ((record) => log.write(`${JSON.stringify(record)}\n`)),
      oa: recording && { exponent: oaExponent, write: (bytes) => recording.writeBytes(bytes) },
    };
  }

  observers(sim: Simulation, plan: Plan): Observer[] {
    return this.#observers = this.#views.map((view) => view.watch(sim, plan));
  }

  commit(result: RunResult): void {
    this.#page?.file.write(this.#page.report.page(result, this.#command()));
    for (const file of this.#files) file.commit();
  }

  /** Keeps the traces and the page of a run that has failed. A request log or a recording would pass for a whole one. */
  salvage(run: Run, { message }: SimulationError): void {
    try {
      for (const observer of this.#observers) observer.runFinished?.();
      this.#page?.file.write(this.#page.report.pageOfFailure(run, message, this.#command()));
      for (const { path, file } of this.#views) {
        file.commit();
        printError(`warning: ${printable(path)} shows the run up to where it failed`);
      }
    } catch (error) {
      // A full disk must not hide why the run failed.
      if (!(error instanceof InputError)) throw error;
      printError(`warning: ${error.message}`);
    }
  }

  /** Removes what has not been committed. */
  discard(): void {
    for (const file of this.#files) file.discard();
  }

  /** The words of a command that gives the same simulation. */
  #command(): string[] {
    const kept = this.#parsed.filter(({ flag }) => !OUTPUT_FLAGS.has(flag ?? ""));
    const scripts = this.#scriptPaths.map((path) => basename(path));
    return [
      ...scripts.length > 0 ? ["deno", "run", "-RW", ...scripts] : ["i915sim", "run"],
      ...kept.flatMap(({ flag, value }) => [flag ?? "", value]).filter(Boolean),
    ];
  }
}

function traceFormat(path: string): TraceFormat {
  const format = TRACE_FORMATS.find((each) => path.toLowerCase().endsWith(`.${each}`));
  if (format !== undefined) return format;
  throw new InputError(`the name of a trace must end in .json, .dat or .txt, and ${quote(path)} does not`);
}
