/** What passes between the main thread and the workers. */
import type { RunOptions } from "../../run/options.ts";
import type { RunInput } from "../../run/result.ts";
import type { SweepPoint, SweepRun } from "../../study/sweep-result.ts";
import type { WsimWorkload } from "../../workload/wsim/definition.ts";
import type { Argument } from "../arguments.ts";

/** Code and captures cannot be sent, so each worker loads them. */
export type Source = WsimWorkload | { readonly kind: "scenario" | "replay"; readonly path: string };

/** A worker's first message. */
export interface Setup {
  readonly sources: readonly Source[];
  /** Wall time allowed for each run. */
  readonly timeoutMs: number;
}

/** A point's options, in a form that can be sent. */
export interface PointSpec {
  /** For `machineOptions`, which loads a policy's file. */
  readonly machine: readonly Argument[];
  /** These win over the machine's. */
  readonly options: Pick<RunOptions, "clients" | "repeat" | "forNs" | "check" | "explain" | "ideal">;
}

export interface Task extends PointSpec {
  readonly seed: number;
  readonly warmupNs: number;
  /** The input that the study was planned with, less the steps of .wsim workloads. */
  readonly expected: SweepPoint["input"] & Pick<RunInput, "workloads">;
}

/** `spent` asks for the worker to be replaced. `fatal` ends the study. */
export type Reply = { readonly run: SweepRun; readonly spent: boolean } | { readonly fatal: string };
