// Measures the round trip that docs/replay.md reports. Its arguments are rows, such as tgl or skl/execlists-2019.
import { InputError, wsim } from "../../mod.ts";
import { resolveSettings } from "../../src/platform/settings.ts";
import { CORPUS, run } from "../helpers.ts";
import { asRealGuc, changeInUse, roundTrip, withoutSigns } from "./round_trip.ts";

const CLIENTS = [1, 2, 3, 5];
const REPEAT = 10;
const FIRST_SEEDS = [71_000, 72_000, 73_000, 74_000, 75_000];
/** The most by which text rounds a time. */
const ROUNDING_NS = 500;

const names = [...Deno.readDirSync(`${CORPUS}/wsim`)].map(({ name }) => name).filter((name) => name.endsWith(".wsim"));
const workloads = names.sort().map((file) => wsim(Deno.readTextFileSync(`${CORPUS}/wsim/${file}`), { file }));
const cases = workloads.flatMap((workload, at) => [
  ...CLIENTS.map((clients) => ({ workload, clients })),
  { workload: [workload, workloads[(at + 11) % workloads.length]], clients: 1 },
]).flatMap((each, at) => FIRST_SEEDS.map((first) => ({ ...each, seed: first + at })));

function measure(workload, options) {
  const trip = roundTrip(workload, options);
  const { before } = trip;
  const settings = { "cost.interrupt_ns": resolveSettings(options).machine.interruptNs + ROUNDING_NS };
  return {
    "replay": trip,
    "same workload, nudged": { before, after: run(workload, { ...options, settings }) },
    "replay with fewer events": roundTrip(workload, options, before.input.backend === "guc" ? asRealGuc : withoutSigns),
  };
}

for (const row of Deno.args) {
  const [platform, backend] = row.split("/");
  const measured = cases.flatMap(({ workload, clients, seed }) => {
    try {
      const trips = measure(workload, { platform, backend, clients, repeat: REPEAT, seed });
      return Object.entries(trips).map(([kind, trip]) => ({ kind, change: changeInUse(trip) }));
    } catch (error) {
      // The workload names an engine that the platform lacks.
      if (error instanceof InputError && error.place !== undefined) return [];
      throw error;
    }
  });
  for (const [kind, own] of Map.groupBy(measured, ({ kind }) => kind)) {
    const changes = own.map(({ change }) => change).sort((a, b) => a - b);
    const held = changes.filter((change) => change <= 0.05).length;
    const [median, worst] = [changes[changes.length >> 1], changes.at(-1)].map((each) => `${(100 * each).toFixed(1)}%`);
    console.log(`${row}, ${kind}: ${held} of ${changes.length} within 5%, median ${median}, worst ${worst}`);
  }
}
