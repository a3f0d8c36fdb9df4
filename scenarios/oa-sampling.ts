// How fast can I sample counters without losing data?
// A profiler reads 256-byte reports, and once stalls, as when its disk is slow.
import { ms, oaDecoder, type Scenario, scenario, simulate } from "../mod.ts";

export function profiler(exponent: number, stallNs: number): Scenario {
  return scenario({
    clients: {
      *profiler(gpu) {
        const stream = yield* gpu.openPerf({ exponent });
        yield* gpu.sleep(stallNs);
        const bytes = new Uint8Array(4096);
        const [first] = oaDecoder(gpu.platform).decode(bytes.subarray(0, yield* stream.read(bytes)));
        const outcome = first.kind === "sample" ? "loses nothing" : `gives a ${first.kind} record`;
        gpu.note(
          `with a report every ${(stream.periodNs! / 1000).toFixed(1)} us, a stall of ${stallNs / 1e6} ms ${outcome}`,
        );
        stream.close();
      },
    },
  });
}

export default profiler(8, ms(2000));

if (import.meta.main) {
  console.log("The buffer of 16 MiB holds 65,536 reports.");
  for (const [exponent, stallMs] of [[8, 1700], [8, 1800], [6, 400], [6, 500]]) {
    console.log(`At exponent ${exponent}, ${simulate(profiler(exponent, ms(stallMs))).notes[0].text}.`);
  }
}
