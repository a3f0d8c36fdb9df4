// A hog that keeps three contexts full of long batches, beside a 60 Hz client with short ones, at equal priority.
// Run it with --set policy=priority, fifo, fair or deadline; docs/policies.md says why they differ.
import { type GpuRequest, main, ms, scenario, us } from "../mod.ts";

const HOG_CONTEXTS = 3;
const QUEUED_PER_CONTEXT = 2;

const hog = scenario({
  clients: {
    *interactive(gpu) {
      for (let frame = 0; frame < 300; frame++) {
        yield* gpu.wait(yield* gpu.exec({ engine: "rcs0", duration: gpu.random.between(us(500), ms(5)) }));
        yield* gpu.nextPeriod(ms(16.667));
      }
    },
    hog: {
      background: true,
      *run(gpu) {
        const contexts = Array.from({ length: HOG_CONTEXTS }, () => gpu.createContext());
        const queued: GpuRequest[] = [];
        for (let batch = 0;; batch++) {
          const context = contexts[batch % HOG_CONTEXTS];
          queued.push(yield* gpu.exec({ context, engine: "rcs0", duration: gpu.random.between(ms(4), ms(12)) }));
          if (queued.length < HOG_CONTEXTS * QUEUED_PER_CONTEXT) continue;
          yield* gpu.wait(queued.shift()!);
          gpu.endCycle();
        }
      },
    },
  },
});

export default hog;
if (import.meta.main) await main(hog);
