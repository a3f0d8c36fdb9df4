import type { Request } from "../driver/request.ts";
import type { Simulation } from "../kernel/mod.ts";
import { EngineMetrics, type EngineResult } from "../observe/engine-metrics.ts";
import { LatencyRecorder } from "../observe/latency.ts";
import type { Observer } from "../observe/tracepoints.ts";
import type { Plan } from "../run/plan.ts";
import type { RunResult } from "../run/result.ts";
import { InputError } from "../support/errors.ts";
import { formatDuration } from "../support/text.ts";
import type { Client } from "../uapi/client.ts";
import type { Measured } from "./metrics.ts";

type Counts = Pick<Client, "cycles" | "cyclesEndNs" | "missed" | "errors">;

/** Notes how things stand when the warm-up ends, so that it can be taken off. Its timers touch nothing in the model. */
export class WarmUp implements Observer {
  readonly observers: Observer[];
  readonly #endNs: number;
  readonly #latencies: LatencyRecorder[];
  readonly #requests: number[];
  #engines: readonly EngineResult[] = [];
  #counts: readonly Counts[] = [];

  constructor(sim: Simulation, plan: Plan, endNs: number, clients: () => readonly Counts[]) {
    const engines = new EngineMetrics(sim, plan.settings.platform.engines);
    this.observers = [this, engines];
    this.#endNs = endNs;
    this.#latencies = plan.roles.map(() => new LatencyRecorder());
    this.#requests = plan.roles.map(() => 0);
    sim.timer(() => this.#engines = engines.results()).armAt(endNs);
    // A cycle that ends at the warm-up's last instant belongs to it, so the counts are read just after.
    const copy = ({ cycles, cyclesEndNs, missed, errors }: Counts): Counts => ({ cycles, cyclesEndNs, missed, errors });
    sim.timer(() => this.#counts = clients().map(copy)).armAt(endNs + 1);
  }

  requestSignalled({ origin, signalledNs }: Request): void {
    if (origin === null || signalledNs <= this.#endNs) return;
    this.#latencies[origin.owner.index].record(signalledNs - origin.submitNs);
    this.#requests[origin.owner.index]++;
  }

  after(result: RunResult): Measured {
    const endNs = this.#endNs;
    if (result.elapsedNs <= endNs) {
      throw new InputError(
        `the run ended at ${formatDuration(result.elapsedNs)}, within the warm-up of ${formatDuration(endNs)}`,
      );
    }
    // Whole cycles over their own time. From the warm-up's end instead, a 60 Hz client could show 60.25.
    const rates = result.clients.map(({ cycles, elapsedNs }, index) => {
      const before = this.#counts[index];
      const spanNs = elapsedNs - before.cyclesEndNs;
      return spanNs > 0 ? (cycles - before.cycles) / (spanNs / 1e9) : 0;
    });
    const shareOf = (index: number): number =>
      Math.max(0, result.clients[index].elapsedNs - endNs) / (result.elapsedNs - endNs);
    return {
      elapsedNs: result.elapsedNs - endNs,
      workloadsPerSecond: rates.reduce((sum, rate, index) => sum + rate * shareOf(index), 0),
      resets: result.resets.filter(({ atNs }) => atNs > endNs),
      clients: result.clients.map((client, index) => ({
        ...client,
        workloadsPerSecond: rates[index],
        missed: client.missed - this.#counts[index].missed,
        errors: client.errors - this.#counts[index].errors,
        requests: this.#requests[index],
        latencyNs: this.#latencies[index].summary(),
      })),
      engines: result.engines.map(({ name, busyNs, payloadNs, preemptions }, index) => ({
        name,
        busyNs: busyNs - this.#engines[index].busyNs,
        payloadNs: payloadNs - this.#engines[index].payloadNs,
        preemptions: preemptions - this.#engines[index].preemptions,
      })),
    };
  }
}
