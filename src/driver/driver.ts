import type { Hardware } from "../hardware/hardware.ts";
import type { Simulation } from "../kernel/mod.ts";
import type { Settings } from "../platform/settings.ts";
import { type Gt, PhysicalEngine } from "./engine.ts";
import { Jiffies } from "./jiffies.ts";
import { GtPower } from "./power.ts";
import { Retirement } from "./retirement.ts";
import type { Services } from "./services.ts";
import { ExeclistsBackend } from "./submission/execlists/backend.ts";
import { ReadyQueue } from "./sync/ready-queue.ts";
import type { DriverTracepoints } from "./tracepoints.ts";

export interface Driver extends Gt {
  readonly engines: readonly PhysicalEngine[];
}

export function loadDriver(sim: Simulation, settings: Settings, hardware: Hardware, trace: DriverTracepoints): Driver {
  let ids = 0;
  const services: Services = {
    sim,
    trace,
    memory: hardware.memory,
    settings: settings.machine,
    jiffies: new Jiffies(sim, settings.machine.hz, settings.ideal),
    readyQueue: new ReadyQueue(),
    nextId: () => ++ids,
  };
  const engines: PhysicalEngine[] = [];
  const driver = {
    services,
    engines,
    backend: new ExeclistsBackend(),
    power: new GtPower(services),
    retirement: new Retirement(services),
  };
  settings.platform.engines.forEach((info, index) => {
    engines.push(new PhysicalEngine(driver, index, info, settings.engines[index], hardware.streamers[index]));
  });
  return driver;
}
