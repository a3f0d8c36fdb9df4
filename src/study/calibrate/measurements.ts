import type { EngineInfo } from "../../platform/platforms.ts";

/** A figure that `perf_request_latency` prints for each engine, in the words of its log line. */
export type Measurement =
  | "semaphore response"
  | "idle dispatch latency"
  | "busy dispatch latency"
  | "inter-request latency"
  | "context switch latency"
  | "preemption dispatch latency"
  | "preemption switch latency"
  | "completion latency";

/** The time for each of many requests, as `live_nop_request` and `live_empty_request` print it. */
export type Amortised = "request without a batch" | "empty batch";

/** Engines that share their costs: `render` is render and compute, and `other` is the rest. */
export type EngineGroup = "render" | "other";

export const MEASUREMENTS: readonly Measurement[] = [
  "semaphore response",
  "idle dispatch latency",
  "busy dispatch latency",
  "inter-request latency",
  "context switch latency",
  "preemption dispatch latency",
  "preemption switch latency",
  "completion latency",
];

export const AMORTISED: readonly Amortised[] = ["request without a batch", "empty batch"];

export const GROUPS: readonly EngineGroup[] = ["render", "other"];

export const groupOf = ({ render }: EngineInfo): EngineGroup => render ? "render" : "other";

/** In nanoseconds. */
export type Figures = Partial<Record<Measurement | Amortised, number>>;
