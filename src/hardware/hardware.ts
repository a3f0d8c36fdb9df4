import type { Simulation } from "../kernel/mod.ts";
import type { Settings } from "../platform/settings.ts";
import { CommandStreamer } from "./command-streamer.ts";
import { InterruptLine } from "./interrupt-line.ts";
import { Memory } from "./memory.ts";
import type { HardwareTracepoints } from "./tracepoints.ts";

/** The GPU as the driver finds it. */
export interface Hardware {
  readonly memory: Memory;
  /** In the order of the platform's engines. */
  readonly streamers: readonly CommandStreamer[];
}

export function buildHardware(sim: Simulation, settings: Settings, trace: HardwareTracepoints): Hardware {
  const memory = new Memory();
  const streamers = settings.engines.map((costs, index) => {
    const interrupts = new InterruptLine(sim, settings.machine.interruptNs);
    return new CommandStreamer({ index, sim, memory, costs, interrupts, trace }, settings.platform.csbEntries);
  });
  return { memory, streamers };
}
