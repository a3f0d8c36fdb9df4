// What happens when a working set outgrows its address space?
// A renderer keeps two frames in flight. Each draws 2 ms with the next few of its 4 MiB textures, after 1 ms of CPU work.
import { type GpuRequest, ms, type Scenario, scenario, simulate } from "../mod.ts";

const MIB = 2 ** 20;
export const FRAMES = 200;

export function renderer(textureCount: number, perFrame: number): Scenario {
  return scenario({
    clients: {
      *renderer(gpu) {
        const context = gpu.createContext({ vm: gpu.createVm(256 * MIB) });
        const textures = Array.from({ length: textureCount }, () => gpu.createBuffer({ size: 4 * MIB }));
        const inFlight: GpuRequest[] = [];
        for (let frame = 0; frame < FRAMES; frame++) {
          yield* gpu.sleep(ms(1));
          const reads = Array.from(
            { length: perFrame },
            (_, index) => textures[(frame * perFrame + index) % textureCount],
          );
          inFlight.push(yield* gpu.exec({ context, duration: ms(2), reads }));
          if (inFlight.length === 2) yield* gpu.wait(inFlight.shift()!);
          gpu.endCycle();
        }
      },
    },
  });
}

export default renderer(96, 48);

if (import.meta.main) {
  console.log("The address space holds 64 textures.");
  for (const [textures, perFrame] of [[64, 32], [96, 32], [96, 48]]) {
    const [{ workloadsPerSecond, evictions, execbufNs }] = simulate(renderer(textures, perFrame)).clients;
    console.log(
      `${textures} textures, ${perFrame} a frame: ${workloadsPerSecond.toFixed(0)} fps, ${evictions} evictions,`,
      `${(execbufNs / FRAMES / 1e6).toFixed(2)} ms in execbuf a frame`,
    );
  }
  console.log("Evicting idle buffers costs only CPU time. Once two frames do not fit, each waits for the one before.");
}
