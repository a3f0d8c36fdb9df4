// Measures the round trip that docs/replay.md reports. Its arguments are rows, such as tgl or skl/execlists-2019.
import { InputError, wsim } from "../../mod.ts";
import { CORPUS } from "../helpers.ts";
import { changeInUse, roundTrip } from "./round_trip.ts";

const CLIENTS = [1, 2, 3, 5];
const REPEAT = 10;
const FIRST_SEED = 1000;

const names = [...Deno.readDirSync(`${CORPUS}/wsim`)].map(({ name }) => name).filter((name) => name.endsWith(".wsim"));
const workloads = names.sort().map((file) => wsim(Deno.readTextFileSync(`${CORPUS}/wsim/${file}`), { file }));
const cases = workloads.flatMap((workload, at) => [
  ...CLIENTS.map((clients) => ({ workload, clients })),
  { workload: [workload, workloads[(at + 11) % workloads.length]], clients: 1 },
]);
const percent = (fraction) => `${(100 * fraction).toFixed(1)}%`;

for (const row of Deno.args) {
  const [platform, backend] = row.split("/");
  const changes = cases.flatMap(({ workload, clients }, at) => {
    try {
      return [changeInUse(roundTrip(workload, { platform, backend, clients, repeat: REPEAT, seed: FIRST_SEED + at }))];
    } catch (error) {
      // The workload names an engine that the platform lacks.
      if (error instanceof InputError && error.place !== undefined) return [];
      throw error;
    }
  }).sort((a, b) => a - b);
  const held = changes.filter((change) => change <= 0.05).length;
  const [median, worst] = [changes[changes.length >> 1], changes.at(-1)].map(percent);
  console.log(`${row}: ${held} of ${changes.length} within 5%, median ${median}, worst ${worst}`);
}
