import type { Packet } from "../../hardware/context-image.ts";
import { describeFence, requestOf } from "../describe.ts";
import type { Observer } from "../tracepoints.ts";
import { Checker } from "./checker.ts";

/** An engine runs one batch at a time, and only batches that may run there. */
export class OnePayload extends Checker implements Observer {
  protected readonly invariant = "one-payload";
  readonly #running: (Packet | undefined)[] = [];

  payloadRunning(engine: number, packet: Packet): void {
    const request = requestOf(packet);
    const other = this.#running[engine];
    if (other !== undefined) this.fail(`${describeFence(request)} runs beside ${describeFence(requestOf(other))}`);
    if ((request.executionMask & 1 << engine) === 0) this.fail(`${describeFence(request)} runs on a forbidden engine`);
    this.#running[engine] = packet;
  }

  payloadStopped(engine: number, packet: Packet): void {
    if (this.#running[engine] !== packet) {
      this.fail(`${describeFence(requestOf(packet))} stops where it was not running`);
    }
    this.#running[engine] = undefined;
  }
}
