/** The selftests that time a long run of requests. Nothing is fitted to them, so they check the fit. */
import type { Request } from "../../driver/request.ts";
import type { Task } from "../../kernel/mod.ts";
import type { Settings } from "../../platform/settings.ts";
import type { Amortised } from "./measurements.ts";
import { SelftestThread } from "./thread.ts";

/** The selftests go on until their time is out. With this many, the start and the last wait are under 3% of it. */
const REQUESTS = 1000;
/** Contexts that the kernel makes for itself have a smaller ring than a client's. */
const RING_BYTES = 4096;

interface Loop {
  readonly context: "context" | "kernelContext";
  readonly withBatch: boolean;
  /** It waits for the oldest request once it has this many, or its ring is full. */
  readonly inFlight: number;
}

const LOOPS: Record<Amortised, Loop> = {
  "request without a batch": { context: "kernelContext", withBatch: false, inFlight: Infinity },
  "empty batch": { context: "kernelContext", withBatch: true, inFlight: Infinity },
  "one in flight": { context: "context", withBatch: false, inFlight: 1 },
  "two in flight": { context: "context", withBatch: false, inFlight: 2 },
  "many in flight": { context: "context", withBatch: false, inFlight: Infinity },
};

function* amortise(thread: SelftestThread, { context, withBatch, inFlight }: Loop): Task<number> {
  const { invalidateBytes, batchBytes, breadcrumbBytes } = thread.engine.info.ring;
  const capacity = Math.floor(RING_BYTES / (invalidateBytes + (withBatch ? batchBytes : 0) + breadcrumbBytes)) - 1;
  const most = Math.min(inFlight, capacity);
  const requests: Request[] = [];
  while (requests.length < REQUESTS) {
    if (requests.length >= most) yield* thread.wait(requests[requests.length - most]);
    const request = thread.create(thread[context], withBatch ? [] : null);
    requests.push(request);
    yield* thread.add(request);
  }
  yield* thread.wait(requests[REQUESTS - 1]);
  return Math.round(thread.sim.now / REQUESTS);
}

/** Nanoseconds for each request. */
export function measureAmortised(settings: Settings, engineIndex: number, measurement: Amortised): number {
  const thread = new SelftestThread(settings, engineIndex);
  return thread.run(amortise(thread, LOOPS[measurement]));
}
