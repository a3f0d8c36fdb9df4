import type { Request } from "../driver/request.ts";
import type { Simulation } from "../kernel/mod.ts";
import type { Client } from "../uapi/client.ts";
import { type Latency, LatencyRecorder } from "./latency.ts";
import type { Observer } from "./tracepoints.ts";

const BACKLOG = 512;

/** A line that a scenario's client wrote with `gpu.note`. */
export interface Note {
  /** When. */
  readonly atNs: number;
  /** An index into the result's clients. */
  readonly client: number;
  /** What it wrote. */
  readonly text: string;
}

export class ClientMetrics implements Observer {
  readonly finishedNs: number[] = [];
  readonly notes: Note[] = [];
  readonly #sim: Simulation;
  readonly #latencies: LatencyRecorder[];
  /** Latencies yet to be recorded. With many clients each recorder is a cache miss, and in one loop those overlap. */
  readonly #backlogNs = new Float64Array(BACKLOG);
  readonly #backlogClients = new Int32Array(BACKLOG);
  #backlog = 0;

  constructor(sim: Simulation, clientCount: number) {
    this.#sim = sim;
    this.#latencies = Array.from({ length: clientCount }, () => new LatencyRecorder());
  }

  requestSignalled({ origin, signalledNs }: Request): void {
    if (origin === null) return;
    this.#backlogNs[this.#backlog] = signalledNs - origin.submitNs;
    this.#backlogClients[this.#backlog] = origin.owner.index;
    if (++this.#backlog === BACKLOG) this.#recordBacklog();
  }

  latencyOf(client: number): Latency {
    this.#recordBacklog();
    return this.#latencies[client].summary();
  }

  clientNote(client: Client, text: string): void {
    this.notes.push({ atNs: this.#sim.now, client: client.index, text });
  }

  clientFinished(client: Client): void {
    this.finishedNs[client.index] = this.#sim.now;
  }

  #recordBacklog(): void {
    for (let at = 0; at < this.#backlog; at++) this.#latencies[this.#backlogClients[at]].record(this.#backlogNs[at]);
    this.#backlog = 0;
  }
}
