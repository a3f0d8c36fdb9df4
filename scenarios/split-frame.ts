// An encoder splits each frame over both video engines, while a decoder competes for them.
// A submit fence starts the second half with the first, and a bond sends it to the other engine.
import { main, ms, scenario } from "../mod.ts";

const splitFrame = scenario({
  clients: {
    *encoder(gpu) {
      const top = gpu.createContext({ engines: [{ balance: "vcs" }] });
      const bottom = gpu.createContext({ engines: [{ balance: "vcs", bonds: { vcs0: ["vcs1"], vcs1: ["vcs0"] } }] });
      let worstSkewNs = 0;
      for (let frame = 0; frame < 120; frame++) {
        // The gate holds the first half back until the second has been queued too.
        const gate = gpu.createGate();
        const first = yield* gpu.exec({ context: top, duration: ms(5), after: gate, preemptible: false });
        const second = yield* gpu.exec({ context: bottom, duration: ms(5), submitFence: first, preemptible: false });
        gate.open();
        yield* gpu.wait([first, second]);
        worstSkewNs = Math.max(worstSkewNs, Math.abs(second.startNs! - first.startNs!));
        yield* gpu.nextPeriod(ms(16.667));
      }
      gpu.note(`the halves of a frame started at most ${(worstSkewNs / 1e6).toFixed(3)} ms apart`);
    },
    decoder: {
      background: true,
      *run(gpu) {
        const context = gpu.createContext({ engines: [{ balance: "vcs" }] });
        for (;;) {
          yield* gpu.wait(yield* gpu.exec({ context, duration: gpu.random.between(ms(2), ms(6)) }));
          yield* gpu.nextPeriod(ms(20));
        }
      },
    },
  },
});

export default splitFrame;
if (import.meta.main) await main(splitFrame);
