/** `live_nop_request` and `live_empty_request`: many requests in the kernel's context, and one wait for the last. */
import type { Request } from "../../driver/request.ts";
import type { Task } from "../../kernel/mod.ts";
import type { Settings } from "../../platform/settings.ts";
import type { Figures } from "./measurements.ts";
import { SelftestThread } from "./thread.ts";

/** The selftests go up the primes until their time is out. By this one the start and the last wait are under 3%. */
const REQUESTS = 1009;
/** The kernel's context has a smaller ring than a client's. */
const RING_BYTES = 4096;

function* amortise(thread: SelftestThread, withBatch: boolean): Task<number> {
  const { invalidateBytes, batchBytes, breadcrumbBytes } = thread.engine.info.ring;
  const capacity = Math.floor(RING_BYTES / (invalidateBytes + (withBatch ? batchBytes : 0) + breadcrumbBytes)) - 1;
  const requests: Request[] = [];
  while (requests.length < REQUESTS) {
    if (requests.length >= capacity) yield* thread.wait(requests[requests.length - capacity]);
    const request = thread.create(thread.kernelContext, withBatch ? [] : null);
    requests.push(request);
    yield* thread.add(request);
  }
  yield* thread.wait(requests[REQUESTS - 1]);
  return Math.round(thread.sim.now / REQUESTS);
}

export function measureAmortised(settings: Settings, engineIndex: number): Figures {
  const measure = (withBatch: boolean): number => {
    const thread = new SelftestThread(settings, engineIndex);
    return thread.run(amortise(thread, withBatch));
  };
  return { "request without a batch": measure(false), "empty batch": measure(true) };
}
