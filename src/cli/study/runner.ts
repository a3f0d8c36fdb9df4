import type { Workload } from "../../run/options.ts";
import type { Slot, SlotRun } from "../../study/outline.ts";
import type { SweepResult } from "../../study/sweep-result.ts";
import { describeValues } from "../../study/vary.ts";
import { InputError } from "../../support/errors.ts";
import { printable } from "../../support/text.ts";
import { type Argument, type Flag, hasFlag, lastValue } from "../arguments.ts";
import { printError } from "../console.ts";
import { exitOnSignals } from "../drive.ts";
import { statOrNull } from "../output-file.ts";
import { durationValue, integerValue } from "../values.ts";
import type { PointSpec, Source } from "./messages.ts";
import { expectedInput } from "./point-options.ts";
import { Pool } from "./pool.ts";
import { StudyProgress } from "./study-progress.ts";

const MOST_JOBS = 1024;

export const RUNNER_FLAGS: readonly Flag[] = [
  { name: "--jobs", value: "N", help: "Threads to run on; one for each core by default" },
  { name: "--timeout", value: "DURATION", help: "Real time after which a run counts as failed (default 10min)" },
  { name: "-q", help: "Print no result and no progress" },
  { name: "-v", help: "A line on standard error for every run" },
];

export function checkRereadable(path: string): void {
  const stat = statOrNull(path);
  if (stat === null || stat.isFile || stat.isDirectory) return;
  throw new InputError(`${printable(path)} can be read only once, and each thread needs it; save it to a file`);
}

/** Does the runs of a study on threads, with progress. */
export class Runner {
  readonly #pool: Pool;
  readonly #progress: StudyProgress;
  readonly #verbose: boolean;
  readonly #stopListening: () => void;

  /** `farewell` is printed if a signal ends the process. */
  constructor(
    parsed: readonly Argument[],
    workloads: readonly Workload[],
    origins: ReadonlyMap<Workload, string>,
    farewell?: string,
  ) {
    const jobs = integerValue(
      "--jobs",
      lastValue(parsed, "--jobs") ?? `${navigator.hardwareConcurrency}`,
      1,
      MOST_JOBS,
    );
    const timeoutMs = Math.ceil(durationValue("--timeout", lastValue(parsed, "--timeout") ?? "10min") / 1e6);
    const sources = workloads.map((each): Source =>
      each.kind === "wsim" ? each : { kind: each.kind, path: origins.get(each)! }
    );
    this.#pool = new Pool(jobs, { sources, timeoutMs });
    this.#progress = new StudyProgress(hasFlag(parsed, "-q"));
    this.#verbose = hasFlag(parsed, "-v");
    this.#stopListening = exitOnSignals(() => {
      this.#progress.clear();
      if (farewell !== undefined) printError(farewell);
    });
  }

  async run(
    { input: { warmupNs, workloads }, points }: SweepResult,
    specs: readonly PointSpec[],
    slots: readonly Slot[],
    onDone?: (done: SlotRun) => void,
  ): Promise<SlotRun[]> {
    const all: SlotRun[] = [];
    this.#progress.expect(slots.length);
    const clientsAt = ({ point }: Slot): number => points[point].input.clients ?? 1;
    await this.#pool.run(
      // The longest first, so that no thread is left alone with one at the end.
      slots.toSorted((a, b) => clientsAt(b) - clientsAt(a)),
      ({ point, seed }) => ({
        ...specs[point],
        seed,
        warmupNs,
        expected: expectedInput(points[point].input, workloads),
      }),
      ({ point, seed }, run) => {
        all.push({ point, run });
        onDone?.({ point, run });
        this.#progress.count(run.failure !== undefined);
        if (!this.#verbose) return;
        this.#progress.clear();
        const outcome = run.failure?.message.split("\n")[0] ?? `${run.workloadsPerSecond!.toFixed(3)} workloads/s`;
        printError(`${describeValues({ ...points[point].values, seed })}: ${printable(outcome)}`);
      },
    );
    return all;
  }

  [Symbol.dispose](): void {
    this.#stopListening();
    this.#progress[Symbol.dispose]();
    this.#pool[Symbol.dispose]();
  }
}
