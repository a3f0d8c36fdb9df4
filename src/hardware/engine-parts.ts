import type { Simulation } from "../kernel/mod.ts";
import type { EngineSettings } from "../platform/settings.ts";
import type { InterruptLine } from "./interrupt-line.ts";
import type { Memory } from "./memory.ts";
import type { HardwareTracepoints } from "./tracepoints.ts";

/** What the units of one engine share. */
export interface EngineParts {
  readonly index: number;
  readonly sim: Simulation;
  readonly memory: Memory;
  readonly costs: EngineSettings;
  readonly interrupts: InterruptLine;
  readonly trace: HardwareTracepoints;
}
