import type { Timer } from "../../kernel/mod.ts";
import type { Gt } from "../engine.ts";
import type { Request } from "../request.ts";

/** Requests with one timeout expire in the order they became ready, so one timer serves them all. */
interface Queue {
  readonly requests: Set<Request>;
  readonly timer: Timer;
}

/** Cancels a request that is not complete a fixed time after it became ready, whether it ran in that time or only queued. */
export class Watchdog {
  readonly #gt: Gt;
  readonly #queues = new Map<number, Queue>();

  constructor(gt: Gt) {
    this.#gt = gt;
  }

  get pending(): boolean {
    return [...this.#queues.values()].some(({ requests }) => requests.size > 0);
  }

  watch(request: Request): void {
    const { watchdogMs } = request.context;
    if (watchdogMs === 0) return;
    const queue = this.#queues.get(watchdogMs) ?? this.#addQueue(watchdogMs);
    request.expiresNs = this.#gt.services.sim.now + watchdogMs * 1e6;
    queue.requests.add(request);
    if (!queue.timer.armed) queue.timer.armAt(request.expiresNs);
  }

  release(request: Request): void {
    this.#queues.get(request.context.watchdogMs)?.requests.delete(request);
  }

  #addQueue(timeoutMs: number): Queue {
    const queue: Queue = { requests: new Set(), timer: this.#gt.services.sim.timer(() => this.#expire(queue)) };
    this.#queues.set(timeoutMs, queue);
    return queue;
  }

  #expire({ requests, timer }: Queue): void {
    const { services: { sim, log }, backend } = this.#gt;
    for (const request of requests) {
      if (request.expiresNs > sim.now) return timer.armAt(request.expiresNs);
      requests.delete(request);
      if (request.complete) continue;
      log.requestExpired(request);
      if (!request.setError("EINTR")) continue;
      request.sentinel = true;
      backend.cancel(request);
    }
  }
}
