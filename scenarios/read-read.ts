// What does it gain that readers of a buffer do not wait for each other?
// Each rendered frame is copied to the screen, encoded twice and scaled, on four other engines.
import { type EngineName, ms, type Scenario, scenario, simulate } from "../mod.ts";

const CONSUMERS: EngineName[] = ["bcs0", "vcs0", "vcs1", "vecs0"];

/** Declaring every use a write is what the driver did before it told readers apart. */
export function broadcast(consumers: "reads" | "writes"): Scenario {
  return scenario({
    clients: {
      *streamer(gpu) {
        const frame = gpu.createBuffer();
        for (let count = 0; count < 100; count++) {
          yield* gpu.exec({ duration: ms(4), writes: [frame] });
          for (const engine of CONSUMERS) yield* gpu.exec({ engine, duration: ms(3), [consumers]: [frame] });
          yield* gpu.wait(frame);
          gpu.endCycle();
        }
      },
    },
  });
}

export default broadcast("reads");

if (import.meta.main) {
  const fps = (workload: Scenario): string => simulate(workload).clients[0].workloadsPerSecond.toFixed(1);
  console.log(`With the consumers one after another: ${fps(broadcast("writes"))} fps.`);
  console.log(`With the consumers side by side: ${fps(broadcast("reads"))} fps.`);
}
