/** A semaphore is a command in the ring, so the step from one request's `tail` to the next shows how many it has. */
import { SEQNO_STEP } from "../../driver/sync/timeline.ts";
import { PLATFORMS, RING_BYTES, type RingFootprint, SPARE_TAIL_BYTES } from "../../platform/platforms.ts";
import type { CapturedRequest, CapturedTimeline } from "./capture.ts";

/** Another kernel writes other commands, and then its sizes say nothing. */
const LEAST_FIT = 0.9;
/** One for each other engine, and a submit fence's. */
const MOST_SEMAPHORES = 8;

interface Size {
  readonly request: CapturedRequest;
  readonly bytes: number;
  /** The end of the ring is padded, so the size may be too large. */
  readonly wraps: boolean;
}

/** Sets `semaphoreCount`, if the sizes are those of a known GPU. */
export function countSemaphores(timelines: readonly CapturedTimeline[]): void {
  const sizes = timelines.flatMap(sizesOf);
  let best: (number | null)[] = [];
  let [bestFits, bestTotal] = [LEAST_FIT * sizes.filter(({ wraps }) => !wraps).length, Infinity];
  for (const { engines } of PLATFORMS) {
    const rings = new Map(engines.map(({ engineClass, ring }) => [engineClass, ring]));
    const counts = sizes.map((size) => countIn(size, rings.get(size.request.engine.engineClass)));
    const fits = counts.filter((count) => count !== null).length;
    const total = counts.reduce<number>((sum, count) => sum + (count ?? 0), 0);
    if ((fits - bestFits || bestTotal - total) > 0) [best, bestFits, bestTotal] = [counts, fits, total];
  }
  best.forEach((count, at) => sizes[at].request.semaphoreCount = count);
}

function sizesOf({ requests }: CapturedTimeline): Size[] {
  return requests.flatMap((request, at) => {
    const previous = requests[at - 1] ?? { seqno: 0, tail: -SPARE_TAIL_BYTES };
    const follows = ((request.seqno - previous.seqno) | 0) === SEQNO_STEP;
    if (!follows || request.queueNs === Infinity || request.tail === null || previous.tail === null) return [];
    const wraps = request.tail <= previous.tail;
    return [{ request, bytes: request.tail - previous.tail + (wraps ? RING_BYTES : 0), wraps }];
  });
}

function countIn({ bytes, wraps }: Size, ring: RingFootprint | undefined): number | null {
  if (ring === undefined) return null;
  const count = (bytes - ring.invalidateBytes - ring.batchBytes - ring.breadcrumbBytes) / ring.semaphoreBytes;
  return Number.isInteger(count) && count >= 0 && count <= (wraps ? 0 : MOST_SEMAPHORES) ? count : null;
}
