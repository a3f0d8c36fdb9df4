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

  payloadRunning(_engine: number, packet: Packet): void {
    this.#runNs.set(packet, (this.#runNs.get(packet) ?? 0) - this.sim.now);
  }

  payloadStopped(_engine: number, packet: Packet, finished: boolean): void {
    const runNs = this.#runNs.get(packet)! + this.sim.now;
    if (!finished) return void this.#runNs.set(packet, runNs);
    this.#runNs.delete(packet);
    const askedNs = batchDurationNs(packet.batch!) ?? runNs;
    if (runNs === askedNs && runNs === packet.runNs) return;
    this.fail(
      `${describeFence(requestOf(packet))} asked for ${askedNs} ns, ran ${runNs} ns and reports ${packet.runNs} ns`,
    );
  }
}
