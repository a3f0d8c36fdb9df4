import type { MachineOptions } from "../../platform/settings.ts";
import { simulate } from "../../run/simulate.ts";
import { wsim } from "../../workload/wsim/definition.ts";

const ON_ANY_PLATFORM = "1.VCS1.3000.0.0,2.RCS.2500.-1.1";
const RUNS = 3;

/**
 * V8 compiles a first run for that run's own closures and objects, and compiles it all again for the second. A few
 * tiny runs show it in time that these vary, which halves the compiling that each thread does.
 */
export function prime({ platform, backend }: MachineOptions): void {
  for (let run = 0; run < RUNS; run++) simulate(wsim(ON_ANY_PLATFORM), { platform, backend, clients: 3, repeat: 10 });
}
