// Jobs of one length arrive at random at one engine, which they keep 70% busy.
// With --ideal this is an M/D/1 queue. Without it, the extra wait is what the driver and the hardware cost.
import { type GpuRequest, main, ms, type Scenario, scenario } from "../mod.ts";

const JOB_NS = ms(1);

export function poissonQueue(load: number, jobs: number): Scenario {
  return scenario({
    settings: { timeslice_duration_ms: 0 },
    clients: {
      *arrivals(gpu) {
        const contexts = Array.from({ length: 8 }, () => gpu.createContext());
        const requests: GpuRequest[] = [];
        let arrivalNs = 0;
        for (let job = 0; job < jobs; job++) {
          yield* gpu.sleepUntil(arrivalNs += gpu.random.exponential(JOB_NS / load));
          requests.push(
            yield* gpu.exec({ context: contexts[job % contexts.length], engine: "bcs0", duration: JOB_NS }),
          );
          gpu.endCycle();
        }
        yield* gpu.wait(requests);

        const waitNs = requests.reduce((sum, request) => sum + request.startNs! - request.submitNs, 0) / jobs;
        const theoryNs = JOB_NS * load / (2 * (1 - load));
        gpu.note(`mean wait ${(waitNs / 1e6).toFixed(3)} ms; M/D/1 gives ${(theoryNs / 1e6).toFixed(3)} ms`);
      },
    },
  });
}

const queue: Scenario = poissonQueue(0.7, 50_000);

export default queue;
if (import.meta.main) await main(queue);
