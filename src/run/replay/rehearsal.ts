import { Simulation, type Task } from "../../kernel/mod.ts";
import { requestsInPorts } from "../../observe/describe.ts";
import { EngineMetrics } from "../../observe/engine-metrics.ts";
import type { ContextDescriptor, Observer, Request } from "../../observe/tracepoints.ts";
import { ErrnoError } from "../../support/errors.ts";
import { Client } from "../../uapi/client.ts";
import { DeviceFile } from "../../uapi/device.ts";
import { SHORTEST_SLICE_NS } from "../../workload/replay/arbitration.ts";
import { type CapturedRequest, signalNs } from "../../workload/replay/capture.ts";
import type { Corrections } from "../../workload/replay/corrections.ts";
import { Player } from "../../workload/replay/player.ts";
import { rolesOf } from "../../workload/replay/roles.ts";
import { buildMachine } from "../machine.ts";
import { type Evidence, TOLERANCE_NS } from "./evidence.ts";

const DRIFT_SIGNALS = 4;
const SET_UP_EVENTS = { request: 4, client: 200 } as const;

/** Where a rehearsal first leaves the capture. */
export interface Departure {
  /** In the capture's time. */
  readonly atNs: number;
  /** The request that most likely ended on the wrong side of something. */
  readonly suspect: CapturedRequest;
  readonly early: boolean;
  /** A running mean of the errors of the signals that were about on time. */
  readonly driftNs: number;
}

/** Plays a capture alone on its own machine, and follows how well that agrees with it. */
export class Rehearsal implements Observer {
  departure: Departure | null = null;
  /** By how much each request was signalled late, in the order of that. */
  readonly lateNs = new Map<CapturedRequest, number>();
  readonly #sim = new Simulation(1);
  readonly #evidence: Evidence;
  readonly #player: Player;
  readonly #forgivenNs: readonly number[];
  /** For each engine, what its first port last named. */
  readonly #loaded: (CapturedRequest | undefined)[] = [];
  /** In the capture's order of signals, the first that is yet to come. */
  #due = 0;
  #driftNs = 0;

  /** Departures do not count at the times of `forgivenNs`, or shortly after. */
  constructor(evidence: Evidence, readonly corrections: Corrections, forgivenNs: readonly number[]) {
    const { capture, placement } = this.#evidence = evidence;
    this.#forgivenNs = forgivenNs;
    this.#player = new Player(capture, placement, corrections);
    const sim = this.#sim;
    const { stock } = placement;
    const { device } = buildMachine(sim, stock, [this], new EngineMetrics(sim, stock.platform.engines));
    for (const [index, role] of rolesOf(capture, this.#player, { position: 0, background: false }).entries()) {
      const client = new Client(device, new DeviceFile(device, sim.random(role.fileKey)), index, role);
      client.process = sim.spawn(untilRefused(role.run(client)));
    }
  }

  /** In events. Setting up counts too, since many rehearsals end at once. */
  get cost(): number {
    const { requests, clients } = this.#evidence.capture;
    return this.#sim.events + SET_UP_EVENTS.request * requests.length + SET_UP_EVENTS.client * clients.length;
  }

  /** Whether every request has been signalled. */
  get complete(): boolean {
    return this.lateNs.size === this.#evidence.bySignal.length;
  }

  runToDeparture(mostEvents: number): void {
    while (this.departure === null && this.#step(mostEvents)) this.#checkOverdue(this.#nowNs());
    if (this.complete) this.#checkOverdue(Infinity);
  }

  /** The sum of the errors of all signals; Infinity unless all came. */
  runToEnd(mostEvents: number): number {
    while (this.#step(mostEvents));
    return this.complete ? [...this.lateNs.values()].reduce((sum, ns) => sum + Math.abs(ns), 0) : Infinity;
  }

  tailsWritten(engine: number, first: ContextDescriptor): void {
    const request = this.#evidence.recorded(requestsInPorts(first, null).at(0));
    const before = this.#loaded[engine];
    this.#loaded[engine] = request;
    if (this.departure !== null || request === undefined || request.timeline === before?.timeline) return;
    const atNs = this.#nowNs();
    if (this.#evidence.wentIn(request, before, engine, atNs)) return;
    const running = before?.timeline.requests.find((each) => each.queueNs < Infinity && !this.lateNs.has(each));
    this.#depart(atNs, running && running.order <= before!.order ? running : before ?? request, true);
  }

  requestSignalled(signalled: Request): void {
    const request = this.#evidence.recorded(signalled);
    if (request === undefined) return;
    const lateNs = this.#nowNs() - signalNs(request);
    this.lateNs.set(request, lateNs);
    if (Math.abs(lateNs) <= TOLERANCE_NS) this.#driftNs += (Math.abs(lateNs) - this.#driftNs) / DRIFT_SIGNALS;
    if (lateNs < -TOLERANCE_NS) this.#depart(this.#nowNs(), request, true);
  }

  #step(mostEvents: number): boolean {
    return !this.complete && this.#sim.events < mostEvents && this.#sim.step();
  }

  #nowNs(): number {
    return this.#sim.now - this.#player.offsetNs;
  }

  #checkOverdue(nowNs: number): void {
    const { bySignal } = this.#evidence;
    for (; this.#due < bySignal.length; this.#due++) {
      const request = bySignal[this.#due];
      if (nowNs <= signalNs(request) + TOLERANCE_NS) return;
      if ((this.lateNs.get(request) ?? Infinity) > TOLERANCE_NS) this.#depart(signalNs(request), request, false);
    }
  }

  #depart(atNs: number, suspect: CapturedRequest, early: boolean): void {
    if (this.#forgivenNs.some((ns) => atNs >= ns - TOLERANCE_NS && atNs <= ns + SHORTEST_SLICE_NS)) return;
    this.departure ??= { atNs, suspect, early, driftNs: this.#driftNs };
  }
}

/** The run itself will say why a client had to stop. */
function* untilRefused(task: Task): Task {
  try {
    yield* task;
  } catch (error) {
    if (!(error instanceof ErrnoError)) throw error;
  }
}
