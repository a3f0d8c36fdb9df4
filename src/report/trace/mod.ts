import type { Simulation } from "../../kernel/mod.ts";
import type { Observer } from "../../observe/tracepoints.ts";
import type { Plan } from "../../run/plan.ts";
import { DatFile } from "./dat-file.ts";
import { JsonFile } from "./json-file.ts";
import { kernelObserver } from "./kernel-observer.ts";
import { processNames } from "./processes.ts";
import type { TraceFormat, TraceSink } from "./sink.ts";
import { TextFile } from "./text-file.ts";
import { trackObserver } from "./track-observer.ts";

export type { TraceSink };

/** An observer that writes the run to `sink` as it happens. */
export function traceWriter(
  format: TraceFormat,
  sink: TraceSink,
  sim: Simulation,
  plan: Plan,
): Observer {
  if (format === "json") return trackObserver(new JsonFile(sink), sim, plan);
  const names = processNames(plan);
  return kernelObserver(format === "dat" ? new DatFile(sink, names) : new TextFile(sink, names), sim, plan);
}
