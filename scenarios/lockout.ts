// Can one client lock out the compositor?
// A client that always has work queued, beside a compositor at the default priority.
import { ms, type Scenario, scenario, seconds, simulate } from "../mod.ts";

export function greedyClient(priority: number): Scenario {
  return scenario({
    forNs: seconds(5),
    clients: {
      *greedy(gpu) {
        const context = gpu.createContext({ priority });
        for (let previous = yield* gpu.exec({ context, duration: ms(10) });;) {
          const next = yield* gpu.exec({ context, duration: ms(10) });
          yield* gpu.wait(previous);
          previous = next;
          gpu.endCycle();
        }
      },
      *compositor(gpu) {
        yield* gpu.wait(yield* gpu.exec({ duration: ms(2) }));
        yield* gpu.nextPeriod(ms(16.667));
      },
    },
  });
}

export default greedyClient(1023);

if (import.meta.main) {
  const frames = (priority: number): number => simulate(greedyClient(priority)).clients[1].cycles;
  console.log(`Beside a client at priority 1023, the compositor shows ${frames(1023)} frames in 5 s.`);
  console.log(`At equal priority it gets timeslices, and shows ${frames(0)}.`);
}
