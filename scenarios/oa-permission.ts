// Which permission am I missing?
// A profiler without privileges asks for a system-wide stream, and then for a faster one.
import { ErrnoError, scenario, simulate } from "../mod.ts";

const unprivilegedProfiler = scenario({
  clients: {
    profiler: {
      privileged: false,
      *run(gpu) {
        for (const exponent of [13, 5]) {
          try {
            (yield* gpu.openPerf({ exponent })).close();
            gpu.note(`exponent ${exponent} opens`);
          } catch (error) {
            if (!(error instanceof ErrnoError)) throw error;
            gpu.note(error.message);
          }
        }
      },
    },
  },
});

export default unprivilegedProfiler;

if (import.meta.main) {
  for (const paranoid of [1, 0]) {
    console.log(`With perf_stream_paranoid=${paranoid}:`);
    const { notes } = simulate(unprivilegedProfiler, { settings: { perf_stream_paranoid: paranoid } });
    for (const { text } of notes) console.log(`  ${text}`);
  }
}
