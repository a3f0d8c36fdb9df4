import { Request } from "../../driver/request.ts";
import { WorkFence } from "../../driver/sync/fence-work.ts";
import type { Fence } from "../../driver/sync/fence.ts";
import { append } from "../../support/append.ts";
import { describeFence } from "../describe.ts";
import { WeakRequestMap } from "../request-map.ts";
import type { Observer } from "../tracepoints.ts";
import { Checker } from "./checker.ts";

/** No request waits for itself, through however many others. */
export class NoDependencyLoop extends Checker implements Observer {
  protected readonly invariant = "no-dependency-loop";
  readonly #awaited = new WeakRequestMap<Fence[]>();
  /** The newest request that anything waits for. Nothing leads to a newer one, so its waits need no search. */
  #newestAwaitedId = 0;

  dependencyAdded(request: Request, fence: Fence): void {
    if (fence.complete) return;
    this.#awaited.set(request, append(this.#awaited.get(request) ?? null, fence));
    for (const each of fence instanceof WorkFence ? fence.after : [fence]) {
      if (each instanceof Request) this.#newestAwaitedId = Math.max(this.#newestAwaitedId, each.id);
    }
    if (request.id <= this.#newestAwaitedId) this.#search(request);
  }

  requestSignalled(request: Request): void {
    this.#awaited.take(request);
  }

  #awaitedBy(waiter: Fence): readonly Fence[] {
    if (waiter instanceof Request) return this.#awaited.get(waiter) ?? [];
    return waiter instanceof WorkFence ? waiter.after : [];
  }

  #search(start: Request): void {
    const reachedFrom = new Map<Fence, Fence>();
    const reached: Fence[] = [start];
    for (const waiter of reached) {
      for (const fence of this.#awaitedBy(waiter)) {
        if (fence.complete || reachedFrom.has(fence)) continue;
        reachedFrom.set(fence, waiter);
        reached.push(fence);
      }
    }
    if (!reachedFrom.has(start)) return;
    const loop: Fence[] = [start];
    do loop.unshift(reachedFrom.get(loop[0])!); while (loop[0] !== start);
    this.fail(`${describeFence(start)} waits for ${loop.slice(1).map(describeFence).join(", which waits for ")}`);
  }
}
