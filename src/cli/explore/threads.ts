import type { SeedRange, Tally } from "../../study/explore/tally.ts";
import { WORKER_URL } from "./worker.ts";

/** A tenth of a second's work, or so. */
const SEEDS_PER_SHARE = 25;

/** Runs cases on worker threads, and calls `onTally` in order of seed, so that the number of threads changes nothing. */
export async function runOnThreads(range: SeedRange, jobs: number, onTally: (tally: Tally) => void): Promise<void> {
  const endSeed = range.firstSeed + range.seeds;
  const early = new Map<number, Tally>();
  let unasked = range.firstSeed;
  let awaited = range.firstSeed;

  const lane = async (worker: Worker): Promise<void> => {
    while (unasked < endSeed) {
      const share = { ...range, firstSeed: unasked, seeds: Math.min(SEEDS_PER_SHARE, endSeed - unasked) };
      unasked += share.seeds;
      for (const tally of await ask(worker, share)) early.set(tally.seed, tally);
      for (; early.has(awaited); early.delete(awaited++)) onTally(early.get(awaited)!);
    }
  };
  const length = Math.min(jobs, Math.ceil(range.seeds / SEEDS_PER_SHARE));
  const workers = Array.from({ length }, () => new Worker(WORKER_URL, { type: "module" }));
  try {
    await Promise.all(workers.map(lane));
  } finally {
    for (const worker of workers) worker.terminate();
  }
}

function ask(worker: Worker, share: SeedRange): Promise<Tally[]> {
  return new Promise((resolve, reject) => {
    worker.onmessage = ({ data }) => resolve(data);
    worker.onerror = (event) => {
      event.preventDefault();
      reject(new Error(`the thread with the ${share.seeds} seeds from ${share.firstSeed} stopped: ${event.message}`));
    };
    worker.postMessage(share);
  });
}
