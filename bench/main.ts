// Prints the figures in docs/speed.md. None of them is a test.
import { Bench } from "tinybench";
import { scenario, seconds, simulate, wsim } from "../mod.ts";
import { Simulation } from "../src/kernel/mod.ts";
import { formatTable } from "../src/report/table.ts";

interface Case {
  readonly name: string;
  readonly unit: string;
  /** Does some work, and says how many units that was. */
  run(): number;
}

/** The hold model: each event re-arms itself at a random delay. */
function hold(pending: number): Case {
  const sim = new Simulation();
  const random = sim.random("delays");
  for (let index = 0; index < pending; index++) {
    const timer = sim.timer(() => timer.armAfter(random.uint32() >>> 16));
    timer.armAfter(random.uint32() >>> 16);
  }
  const events = 200_000;
  return {
    name: `event kernel, ${pending} pending`,
    unit: "events",
    run() {
      for (let count = 0; count < events; count++) sim.step();
      return events;
    },
  };
}

const transcode = wsim(Deno.readTextFileSync(new URL("../scenarios/transcode.wsim", import.meta.url)), {
  file: "transcode",
});
const balanced = wsim("M.1.VCS,B.1,1.VCS.200-400.0.0,2.RCS.100-200.-1.1");

/** A batch that hangs once a minute, and is reset each time. */
const hanging = scenario({
  clients: {
    *client(gpu) {
      yield* gpu.wait(yield* gpu.exec({ context: gpu.createContext({ bannable: false }), batch: [{ hang: true }] }));
      yield* gpu.nextPeriod(seconds(60));
    },
  },
});
const neverReset = wsim("X.1.0,1.RCS.*.0.0,d.600000000,T.-2");

const cases: Case[] = [
  ...[16, 1000, 100_000].map(hold),
  {
    name: "transcode.wsim, 6 clients",
    unit: "virtual seconds",
    run: () => simulate(transcode, { clients: 6, forNs: seconds(10) }).elapsedNs / 1e9,
  },
  ...[10, 1000].map((clients) => ({
    name: `two-step pipeline, ${clients} clients`,
    unit: "requests",
    run: () => simulate(balanced, { clients, repeat: 30_000 / clients }).requests,
  })),
  { name: "ten minutes with ten hangs", unit: "runs", run: () => simulate(hanging, { repeat: 10 }).resets.length / 10 },
  {
    name: "ten minutes of one hang, with resets off",
    unit: "runs",
    run: () =>
      simulate(neverReset, { settings: { enable_hangcheck: 0, request_timeout_ms: 0 } }).elapsedNs / seconds(600),
  },
  {
    name: "OA recording at 150 kHz",
    unit: "virtual seconds",
    run: () => simulate(transcode, { forNs: seconds(2), oa: { exponent: 6, write() {} } }).elapsedNs / 1e9,
  },
];

const bench = new Bench({ time: 2000, iterations: 5, warmupIterations: 2, throws: true });
const units = new Map<string, number>();
for (const { name, run } of cases) bench.add(name, () => void units.set(name, run()));
bench.runSync();

const rows = cases.map(({ name, unit }) => {
  const { result } = bench.getTask(name)!;
  if (result.state !== "completed") throw new Error(`${name} did not complete`);
  return [name, Math.round(units.get(name)! / result.latency.p50 * 1000).toLocaleString("en"), `${unit}/s`];
});
console.log(formatTable([["benchmark", "median", ""], ...rows], [0, 2]).join("\n"));
