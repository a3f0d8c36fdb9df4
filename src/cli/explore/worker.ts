/** A thread that runs one range of cases after another. */
import { type SeedRange, tallies } from "../../study/explore/tally.ts";

const scope = globalThis as unknown as Pick<Worker, "onmessage" | "postMessage">;

/** Whoever imports this finds the module under whatever name packing or installing has given it. */
export const WORKER_URL: string = import.meta.url;

if ("WorkerGlobalScope" in globalThis) {
  scope.onmessage = ({ data }: MessageEvent<SeedRange>) => scope.postMessage([...tallies(data)]);
}
