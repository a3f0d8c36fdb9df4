import type { Request } from "../../driver/request.ts";
import { batchDurationNs } from "../../hardware/batch.ts";
import type { Packet } from "../../hardware/context-image.ts";
import { describeFence, requestOf } from "../describe.ts";
import { WeakRequestMap } from "../request-map.ts";
import type { Observer } from "../tracepoints.ts";
import { Checker } from "./checker.ts";

/** However often it is preempted, a batch runs for just as long as it asked. */
export class WorkConserved extends Checker implements Observer {
  protected readonly invariant = "work-conserved";
  /** Run time so far; while the batch runs, less the time at which it resumed. */
  readonly #runNs = new WeakRequestMap<number>();

  /** Run time that resets have thrown away. */
  readonly #lostNs = new WeakRequestMap<number>();

  requestRewound(request: Request): void {
    this.#lostNs.set(request, (this.#lostNs.get(request) ?? 0) + (this.#runNs.take(request) ?? 0));
  }

  requestSignalled(request: Request): void {
    this.#runNs.take(request);
    this.#lostNs.take(request);
  }

  payloadRunning(_engine: number, packet: Packet): void {
    const request = requestOf(packet);
    this.#runNs.set(request, (this.#runNs.get(request) ?? 0) - this.sim.now);
  }

  payloadStopped(_engine: number, packet: Packet, finished: boolean): void {
    const request = requestOf(packet);
    const runNs = this.#runNs.get(request)! + this.sim.now;
    this.#runNs.set(request, runNs);
    if (!finished) return;
    const askedNs = batchDurationNs(packet.batch!) ?? runNs;
    if (runNs === askedNs && runNs + (this.#lostNs.get(request) ?? 0) === packet.runNs) return;
    this.fail(`${describeFence(request)} asked for ${askedNs} ns, ran ${runNs} ns and reports ${packet.runNs} ns`);
  }
}
