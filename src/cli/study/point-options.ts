import type { RunOptions, Workload } from "../../run/options.ts";
import type { RunInput } from "../../run/result.ts";
import type { SweepPoint } from "../../study/sweep-result.ts";
import { machineOptions } from "../machine-flags.ts";
import type { PointSpec, Task } from "./messages.ts";

/** The options that `run` would make of the same flags. */
export async function pointOptions(
  { machine, options }: PointSpec,
  workloads: readonly Workload[],
  paths?: string[],
): Promise<RunOptions> {
  const platform = workloads.find((each) => each.kind === "scenario")?.definition?.platform;
  return { ...await machineOptions(machine, platform, paths), ...options };
}

/** What a worker reads for itself, and so must find unchanged. */
export function expectedInput(input: SweepPoint["input"], workloads: RunInput["workloads"]): Task["expected"] {
  return { ...input, workloads: workloads.filter(({ kind }) => kind !== "wsim") };
}
