import type { Timer } from "../../kernel/mod.ts";
import { NOT_ENROLLED, Roster } from "../../support/roster.ts";
import type { Gt } from "../engine.ts";
import type { Request } from "../request.ts";

/** Requests with one timeout expire in the order they became ready, so one timer serves them all. */
interface Queue {
  readonly timeoutMs: number;
  readonly requests: Roster<Request>;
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
    return this.#queues.some(({ requests }) => requests.first !== null);
  }

  watch(request: Request): void {
    const { watchdogMs } = request.context;
    if (watchdogMs === 0) return;
    const queue = this.#queueFor(watchdogMs);
    request.expiresNs = this.#gt.services.sim.now + watchdogMs * 1e6;
    queue.requests.add(request);
    if (!queue.timer.armed) queue.timer.armAt(request.expiresNs);
  }

  signalled(request: Request): void {
    if (request.rosterPlace !== NOT_ENROLLED) this.#queueFor(request.context.watchdogMs).requests.remove(request);
  }

  #queueFor(timeoutMs: number): Queue {
    const queues = this.#queues;
    for (let index = 0; index < queues.length; index++) if (queues[index].timeoutMs === timeoutMs) return queues[index];
    return this.#addQueue(timeoutMs);
  }

  #addQueue(timeoutMs: number): Queue {
    const timer = this.#gt.services.sim.timer(() => this.#expire(queue));
    const queue: Queue = { timeoutMs, requests: new Roster(), timer };
    this.#queues.push(queue);
    return queue;
  }

  #expire({ requests, timer }: Queue): void {
    const { services: { sim, log, trace }, backend } = this.#gt;
    for (let request = requests.first; request !== null; request = requests.first) {
      if (request.expiresNs > sim.now) return timer.armAt(request.expiresNs);
      requests.remove(request);
      if (request.complete) continue;
      log.requestExpired(request);
      if (!request.setError("EINTR")) continue;
      trace.requestExpired(request);
      request.sentinel = true;
      backend.cancel(request);
    }
  }
}
