import type { Request } from "../../driver/request.ts";
import { batchDurationNs } from "../../hardware/batch.ts";
import type { Packet } from "../../hardware/context-image.ts";
import { describeFence, requestOf } from "../describe.ts";
import type { Observer } from "../tracepoints.ts";
import { Checker } from "./checker.ts";

/** However often it is preempted, a batch runs for just as long as it asked. */
export class WorkConserved extends Checker implements Observer {
  protected readonly invariant = "work-conserved";
  /** Run time so far; while the batch runs, less the time at which it resumed. */
  readonly #runNs = new Map<Packet, number>();

  /** Run time that resets have thrown away. */
  readonly #lostNs = new Map<Packet, number>();

  requestRewound({ packet }: Request): void {
    this.#lostNs.set(packet, (this.#lostNs.get(packet) ?? 0) + (this.#runNs.get(packet) ?? 0));
    this.#runNs.delete(packet);
  }

  requestSignalled({ packet }: Request): void {
    this.#runNs.delete(packet);
    this.#lostNs.delete(packet);
  }

  payloadRunning(_engine: number, packet: Packet): void {
    this.#runNs.set(packet, (this.#runNs.get(packet) ?? 0) - this.sim.now);
  }

  payloadStopped(_engine: number, packet: Packet, finished: boolean): void {
    const runNs = this.#runNs.get(packet)! + this.sim.now;
    this.#runNs.set(packet, runNs);
    if (!finished) return;
    const askedNs = batchDurationNs(packet.batch!) ?? runNs;
    if (runNs === askedNs && runNs + (this.#lostNs.get(packet) ?? 0) === packet.runNs) return;
    this.fail(
      `${describeFence(requestOf(packet))} asked for ${askedNs} ns, ran ${runNs} ns and reports ${packet.runNs} ns`,
    );
  }
}
