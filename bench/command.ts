/** Whole processes, from start to exit. */
import { execFile, spawnSync } from "node:child_process";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { type Figure, median, medianSeconds, type Suite } from "./measure.ts";
import { findMediaWorkload, TRANSCODE } from "./workloads.ts";

const MAIN = join(import.meta.dirname!, "../src/cli/main.ts");
const REPORT_MEMORY = join(import.meta.dirname!, "report-memory.ts");

/** Gives what the process wrote to standard error. */
function deno(...args: string[]): string {
  const { status, stderr } = spawnSync(Deno.execPath(), args, { encoding: "utf8" });
  if (status !== 0) throw new Error(`deno ${args.join(" ")} failed: ${stderr}`);
  return stderr;
}

const sim = (...args: string[]) => () => deno("run", "-A", MAIN, ...args);

function peakMegabytes(args: readonly string[]): number {
  const kibibytes = [1, 2, 3].map(() => Number(deno("run", "-A", "--preload", REPORT_MEMORY, MAIN, ...args)));
  return median(kibibytes) * 1024 / 1e6;
}

async function longRun(file: string): Promise<Figure[]> {
  const args = (length: string): string[] => ["run", file, "-c", "8", "--for", length];
  const [seconds] = await medianSeconds([sim(...args("600s"))]);
  const [short, long] = ["60s", "600s"].map((length) => peakMegabytes(args(length)));
  return [
    { name: "fhd26u7 -c 8 --for 600s", value: 600 / seconds, unit: "times real time", target: { atLeast: 200 } },
    { name: "  peak memory", value: long, unit: "MB", target: { atMost: 200 } },
    { name: "  against --for 60s", value: long / short, unit: "times", target: { atMost: 1.25 } },
  ];
}

/** Two processes share nothing, and so show what the machine's second core is worth. */
async function sweep(): Promise<Figure[]> {
  const args = (seeds: number, jobs: number): string[] => [
    "sweep",
    TRANSCODE,
    "--vary=clients=3,4,5,6",
    "--for=30s",
    `--seeds=${seeds}`,
    `--jobs=${jobs}`,
  ];
  const half = () => promisify(execFile)(Deno.execPath(), ["run", "-A", MAIN, ...args(4, 1)]);
  const [one, two, apart] = await medianSeconds([
    sim(...args(8, 1)),
    sim(...args(8, 2)),
    () => Promise.all([half(), half()]),
  ]);
  return [
    { name: "a sweep with two jobs", value: one / two, unit: "times one job", target: { atLeast: 1.7 } },
    { name: "  two processes with half each", value: one / apart, unit: "times one job" },
  ];
}

export const command: Suite = async (_folder, skip) => {
  const media = findMediaWorkload(skip);
  const [small, bare] = await medianSeconds([sim("run", TRANSCODE), () => deno("eval", "")]);
  const twoCores = availableParallelism() > 1;
  if (!twoCores) skip("the sweep: it needs two cores");
  return [
    { name: "a small run", value: small * 1e3, unit: "ms", target: { atMost: 300 } },
    { name: "  Deno with nothing to do", value: bare * 1e3, unit: "ms" },
    ...media === null ? [] : await longRun(media),
    ...twoCores ? await sweep() : [],
  ];
};
