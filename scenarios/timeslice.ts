// A 60 Hz compositor with no priority of its own, beside two programs that always have a frame queued.
// Only the timeslice gets it onto the engine in mid-frame. The durations are illustrative, and were not measured.
import { type ClientDefinition, main, ms, scenario } from "../mod.ts";

const renderer: ClientDefinition = {
  background: true,
  *run(gpu) {
    const render = () => gpu.exec({ engine: "rcs0", duration: gpu.random.between(ms(8), ms(12)) });
    for (let shown = yield* render();;) {
      const next = yield* render();
      yield* gpu.wait(shown);
      gpu.endCycle();
      shown = next;
    }
  },
};

const desktop = scenario({
  clients: {
    *compositor(gpu) {
      for (let frame = 0; frame < 600; frame++) {
        yield* gpu.wait(yield* gpu.exec({ engine: "rcs0", duration: gpu.random.between(ms(0.5), ms(1.5)) }));
        yield* gpu.nextPeriod(ms(16.667));
      }
    },
    game: renderer,
    viewer: renderer,
  },
});

export default desktop;
if (import.meta.main) await main(desktop);
