import type { Request } from "../../driver/request.ts";
import type { Packet } from "../../hardware/context-image.ts";
import { describeFence, requestOf } from "../describe.ts";
import { WeakRequestMap } from "../request-map.ts";
import type { Observer } from "../tracepoints.ts";
import { Checker } from "./checker.ts";

/** A fence that signals with no error stands for a batch that ran to its end. */
export class NoSilentLoss extends Checker implements Observer {
  protected readonly invariant = "no-silent-loss";
  readonly #finished = new WeakRequestMap<true>();

  payloadStopped(_engine: number, packet: Packet, finished: boolean): void {
    if (finished) this.#finished.set(requestOf(packet), true);
  }

  requestSignalled(request: Request): void {
    const { packet, error } = request;
    if (this.#finished.take(request) || packet.batch === null || error !== null) return;
    this.fail(`${describeFence(request)} signals success, and its batch never finished`);
  }
}
