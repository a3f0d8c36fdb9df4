import type { Timer } from "../../kernel/mod.ts";
import type { Gt } from "../engine.ts";
import type { Request } from "../request.ts";
import { InFlight } from "../sync/in-flight.ts";

/** Requests with one timeout expire in the order they became ready, so one timer serves them all. */
interface Queue {
  readonly timeoutMs: number;
  readonly requests: InFlight;
  readonly timer: Timer;
}

/** Cancels a request that is not complete a fixed time after it became ready, whether it ran in that time or only queued. */
export class Watchdog {
  readonly #gt: Gt;
  readonly #queues: Queue[] = [];

  constructor(gt: Gt) {
    this.#gt = gt;
  }

  get pending(): boolean {
    return this.#queues.some(({ requests }) => requests.oldest !== null);
  }

  watch(request: Request): void {
    const { watchdogMs } = request.context;
    if (watchdogMs === 0) return;
    const queue = this.#queueFor(watchdogMs);
    request.expiresNs = this.#gt.services.sim.now + watchdogMs * 1e6;
    queue.requests.add(request);
    if (!queue.timer.armed) queue.timer.armAt(request.expiresNs);
  }

  #queueFor(timeoutMs: number): Queue {
    const queues = this.#queues;
    for (let index = 0; index < queues.length; index++) if (queues[index].timeoutMs === timeoutMs) return queues[index];
    return this.#addQueue(timeoutMs);
  }

  #addQueue(timeoutMs: number): Queue {
    const timer = this.#gt.services.sim.timer(() => this.#expire(queue));
    const queue: Queue = { timeoutMs, requests: new InFlight(), timer };
    this.#queues.push(queue);
    return queue;
  }

  #expire({ requests, timer }: Queue): void {
    const { services: { sim, log, trace }, backend } = this.#gt;
    for (let request = requests.oldest; request !== null; request = requests.oldest) {
      if (request.expiresNs > sim.now) return timer.armAt(request.expiresNs);
      requests.dropOldest();
      if (request.complete) continue;
      log.requestExpired(request);
      if (!request.setError("EINTR")) continue;
      trace.requestExpired(request);
      request.sentinel = true;
      backend.cancel(request);
    }
  }
}
