import type { Simulation } from "../kernel/mod.ts";
import type { EngineSettings } from "../platform/settings.ts";
import type { Activity } from "./activity.ts";
import type { Packet } from "./context-image.ts";
import type { InterruptLine } from "./interrupt-line.ts";
import type { Memory } from "./memory.ts";
import type { HardwareTracepoints } from "./tracepoints.ts";

/** What the units of one engine share. */
export interface EngineParts {
  readonly index: number;
  readonly sim: Simulation;
  readonly memory: Memory;
  readonly costs: EngineSettings;
  /** User interrupts, which always go to the CPU. */
  readonly userInterrupts: InterruptLine;
  /** All other causes, which go to whoever schedules. Without GuC this is the same line. */
  readonly interrupts: InterruptLine;
  /** Where packets are listed as they complete, for a driver that would otherwise scan every status page. */
  readonly completions: Packet[] | null;
  readonly activity: Activity;
  readonly trace: HardwareTracepoints;
}
