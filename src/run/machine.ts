import { type Driver, loadDriver } from "../driver/driver.ts";
import { buildHardware, type Hardware } from "../hardware/hardware.ts";
import type { Simulation } from "../kernel/mod.ts";
import { connect, type Observer } from "../observe/tracepoints.ts";
import type { Settings } from "../platform/settings.ts";
import { Device } from "../uapi/device.ts";

export interface Machine {
  readonly sim: Simulation;
  readonly settings: Settings;
  readonly hardware: Hardware;
  readonly driver: Driver;
  readonly device: Device;
}

/** Joins the layers. */
export function buildMachine(sim: Simulation, settings: Settings, observers: readonly Observer[]): Machine {
  const trace = connect(observers);
  const hardware = buildHardware(sim, settings, trace);
  const driver = loadDriver(sim, settings, hardware, trace);
  return { sim, settings, hardware, driver, device: new Device(driver, trace) };
}
