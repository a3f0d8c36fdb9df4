// Why does my job die at 20 s when no kernel is long and hang checking is off?
// Five compute batches of 4.4 s each, on DG2.
import { type GpuRequest, type Scenario, scenario, seconds, simulate } from "../mod.ts";

export function computeJob(submits: "all at once" | "one at a time"): Scenario {
  return scenario({
    platform: "dg2",
    settings: { enable_hangcheck: false },
    clients: {
      *job(gpu) {
        const batches: GpuRequest[] = [];
        for (let count = 0; count < 5; count++) {
          batches.push(yield* gpu.exec({ engine: "ccs0", duration: seconds(4.4) }));
          if (submits === "one at a time") yield* gpu.wait(batches);
        }
        const waited = yield* gpu.wait(batches);
        const outcomes = batches.map((batch) => batch.error ?? "ok").join(", ");
        gpu.note(
          `${outcomes} after ${(gpu.now / 1e9).toFixed(1)} s, and the wait reports ${waited ? "success" : "failure"}`,
        );
      },
    },
  });
}

export default computeJob("all at once");

if (import.meta.main) {
  const queued = simulate(computeJob("all at once"));
  console.log(`Queued at once: ${queued.notes[0].text}.`);
  console.log(`The kernel says: ${queued.dmesg[0].text}`);
  console.log("That is request_timeout_ms. It runs from when a request is ready, so time in the queue counts.");
  console.log(`One at a time: ${simulate(computeJob("one at a time")).notes[0].text}.`);
}
