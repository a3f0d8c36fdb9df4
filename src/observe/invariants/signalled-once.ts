import type { Request } from "../../driver/request.ts";
import { NEVER } from "../../hardware/context-image.ts";
import { describeFence } from "../describe.ts";
import { RequestSet } from "../request-map.ts";
import type { Observer } from "../tracepoints.ts";
import { Checker } from "./checker.ts";

/** Every client's fence signals exactly once, after its batch has ended and before it is retired. */
export class SignalledOnce extends Checker implements Observer {
  protected readonly invariant = "signalled-once";
  readonly #unsignalled = new RequestSet();

  requestCreated(request: Request): void {
    this.#unsignalled.add(request);
  }

  requestSignalled(request: Request): void {
    if (!this.#unsignalled.delete(request)) this.fail(`${describeFence(request)} signals twice`);
    const { batch, endNs } = request.packet;
    if (batch !== null && endNs === NEVER) this.fail(`${describeFence(request)} signals before its batch has ended`);
  }

  requestRetired(request: Request): void {
    if (this.#unsignalled.has(request)) this.fail(`${describeFence(request)} is retired without having signalled`);
  }

  runFinished(): void {
    for (const request of this.#unsignalled.all()) {
      if (request.origin !== null) this.fail(`${describeFence(request)} never signalled`);
    }
  }
}
