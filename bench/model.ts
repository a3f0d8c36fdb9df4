/** Runs inside one process, with the code already compiled. */
import { type RunOptions, scenario, seconds, simulate, wsim } from "../mod.ts";
import { RandomStream } from "../src/kernel/mod.ts";
import { type Figure, medianSeconds, type Suite } from "./measure.ts";
import { findMediaWorkload, TRANSCODE } from "./workloads.ts";

const PIPELINE = "M.1.VCS,B.1,1.VCS.200-400.0.0,2.RCS.100-200.-1.1";
const SHARED_READS = "W.1.10n4k,1.RCS.100.r1-0-9.0,2.VCS.100.-1/r1-0-9.1";

const load = (file: string) => wsim(Deno.readTextFileSync(file), { file });

/** A batch that hangs once a minute, and is reset each time. */
const hanging = scenario({
  clients: {
    *client(gpu) {
      yield* gpu.wait(yield* gpu.exec({ context: gpu.createContext({ bannable: false }), batch: [{ hang: true }] }));
      yield* gpu.nextPeriod(seconds(60));
    },
  },
});

/** Few clients and many do the same number of iterations between them. */
async function scaling(
  name: string,
  workload: ReturnType<typeof wsim>,
  iterations: number,
  options?: RunOptions,
): Promise<Figure[]> {
  let requests = 0;
  const [few, many] = await medianSeconds(
    [10, 1000].map((clients) => () =>
      requests = simulate(workload, { ...options, clients, repeat: iterations / clients }).requests
    ),
  );
  return [
    { name: `${name}, 10 clients`, value: few / requests * 1e6, unit: "us a request" },
    { name: "  1,000 clients", value: many / few, unit: "times that", target: { atMost: 2 } },
  ];
}

/** What limits a run with many clients: loads that each need the one before, at random places in so much memory. */
async function loadLatency(megabytes: number): Promise<Figure> {
  const wordsInLine = 16, loads = 1_000_000;
  const next = Int32Array.from({ length: megabytes * 2 ** 18 }, (_, index) => index);
  const random = new RandomStream(1, "cycle");
  // Sattolo's shuffle, which leaves one cycle.
  for (let line = next.length / wordsInLine - 1; line > 0; line--) {
    const [a, b] = [line * wordsInLine, random.between(0, line - 1) * wordsInLine];
    [next[a], next[b]] = [next[b], next[a]];
  }
  const [chasing] = await medianSeconds([() => {
    let at = 0;
    for (let count = 0; count < loads; count++) at = next[at];
    return at;
  }]);
  return { name: `a load from ${megabytes} MB`, value: chasing / loads * 1e9, unit: "ns" };
}

export const model: Suite = async (_folder, skip) => {
  const media = findMediaWorkload(skip);
  const transcode = load(TRANSCODE);
  const neverReset = wsim("X.1.0,1.RCS.*.0.0,d.600000000,T.-2");
  const [transcoding, recording, hangs, stuck] = await medianSeconds([
    () => simulate(transcode, { clients: 6, forNs: seconds(10) }),
    () => simulate(transcode, { forNs: seconds(2), oa: { exponent: 6, write() {} } }),
    () => simulate(hanging, { repeat: 10 }),
    () => simulate(neverReset, { settings: { enable_hangcheck: 0, request_timeout_ms: 0 } }),
  ]);
  return [
    ...await scaling("a two-step pipeline", wsim(PIPELINE), 100_000),
    ...media === null ? [] : await scaling("fhd26u7", load(media), 10_000),
    ...media === null ? [] : await scaling("fhd26u7 on hsw", load(media), 5000, { platform: "hsw" }),
    ...media === null ? [] : await scaling("fhd26u7 on dg2", load(media), 10_000, { platform: "dg2" }),
    ...await scaling("ten buffers that all read", wsim(SHARED_READS), 30_000),
    await loadLatency(0.5),
    await loadLatency(8),
    { name: "transcode.wsim, 6 clients", value: 10 / transcoding, unit: "times real time" },
    { name: "an OA recording at 150 kHz", value: 2 / recording, unit: "times real time" },
    { name: "ten minutes with ten hangs", value: hangs * 1e3, unit: "ms" },
    { name: "ten minutes of one hang that nothing resets", value: stuck * 1e3, unit: "ms" },
  ];
};
