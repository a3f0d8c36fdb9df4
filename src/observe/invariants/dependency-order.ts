import type { Request } from "../../driver/request.ts";
import type { Fence } from "../../driver/sync/fence.ts";
import type { DependencyKind } from "../../driver/tracepoints.ts";
import { NEVER, type Packet } from "../../hardware/context-image.ts";
import { DependencyLog, satisfiedNs } from "../dependency-log.ts";
import { describeFence, requestOf } from "../describe.ts";
import type { Observer } from "../tracepoints.ts";
import { Checker } from "./checker.ts";

/** No batch starts before its dependencies are satisfied. */
export class DependencyOrder extends Checker implements Observer {
  protected readonly invariant = "dependency-order";
  readonly #dependencies = new DependencyLog();

  dependencyAdded(request: Request, fence: Fence, kind: DependencyKind): void {
    this.#dependencies.add(request, fence, kind);
  }

  payloadRunning(_engine: number, packet: Packet): void {
    const request = requestOf(packet);
    for (const dependency of this.#dependencies.take(request)) {
      if (satisfiedNs(dependency, this.sim.now) !== NEVER) continue;
      this.fail(`${describeFence(request)} starts before the ${dependency.kind} of ${describeFence(dependency.fence)}`);
    }
  }

  requestSignalled(request: Request): void {
    this.#dependencies.take(request);
  }
}
