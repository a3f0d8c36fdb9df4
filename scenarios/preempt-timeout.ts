// What preempt_timeout_ms does my inference need?
// Batches that do not yield for 8 to 9 s share the render engine with a desktop.
import { ms, scenario, seconds, simulate } from "../mod.ts";

const inference = scenario({
  clients: {
    *inference(gpu) {
      for (let count = 0; count < 2; count++) {
        yield* gpu.sleep(ms(100));
        const duration = gpu.random.between(seconds(8), seconds(9));
        yield* gpu.wait(yield* gpu.exec({ duration, preemptible: false }));
      }
    },
    desktop: {
      background: true,
      *run(gpu) {
        gpu.defaultContext.setPriority(1023);
        yield* gpu.wait(yield* gpu.exec({ duration: ms(2) }));
        yield* gpu.nextPeriod(ms(16.667));
      },
    },
  },
});

export default inference;

if (import.meta.main) {
  for (const preempt_timeout_ms of [7500, 10_000]) {
    const { resets, clients: [job, desktop] } = simulate(inference, { settings: { preempt_timeout_ms } });
    const frozen = (desktop.latencyNs.max / 1e9).toFixed(1);
    console.log(
      `preempt_timeout_ms=${preempt_timeout_ms}: ${resets.length} resets, ${job.errors} of ${job.requests} batches lost, ` +
        `and the desktop freezes for up to ${frozen} s.`,
    );
  }
  console.log("The default is 7500 on this engine. A longer timeout saves the job, and the desktop pays for it.");
}
