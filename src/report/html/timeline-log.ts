import type { Simulation } from "../../kernel/mod.ts";
import { requestOf } from "../../observe/describe.ts";
import { RequestLog, type RequestRecord } from "../../observe/request-log.ts";
import { RequestMap } from "../../observe/request-map.ts";
import type { Observer, Tracepoints } from "../../observe/tracepoints.ts";
import { excerpt } from "../../support/text.ts";
import type { RequestRow, SpanRow } from "./data.ts";
import { RequestRows, SpanRows, type TimelineRows, type Waits } from "./timeline-rows.ts";

type Dependency = Parameters<Tracepoints["dependencyAdded"]>;
type Request = Dependency[0];
type Packet = Parameters<Tracepoints["payloadRunning"]>[1];
type ContextImage = Parameters<Tracepoints["contextLoading"]>[1];

export interface Bounds {
  readonly requests: number;
  readonly spans: number;
}

const BOUNDS: Bounds = { requests: 100_000, spans: 300_000 };
const MOST_WAITS = 32;

/** Keeps a window of the run. It slides along with the run, and stops once the first failure is in its middle. */
export class TimelineLog implements Observer {
  fromNs = 0;
  /** Infinity unless the window has stopped. */
  toNs = Infinity;
  /** Whether anything was left out. */
  partial = false;
  readonly #sim: Simulation;
  readonly #engines: readonly string[];
  readonly #bounds: Bounds;
  readonly #requests = new RequestRows();
  readonly #leftBehind: RequestRow[] = [];
  readonly #spans = new SpanRows();
  /** Null once there are too many. Clients that yield to each other make a great many, which must not narrow the window. */
  #semaphores: SpanRows | null = new SpanRows();
  /** For each engine, the request that has it, and since when. */
  readonly #holders: ({ readonly request: Request; readonly ns: number; readonly onSemaphore: boolean } | null)[] = [];
  readonly #images: ContextImage[] = [];
  /** Has every client request that has not signalled. */
  readonly #waits = new RequestMap<Waits>();
  readonly #log = new RequestLog((record) => this.#record = record);
  #record: RequestRecord | null = null;
  #failureNs = Infinity;

  constructor(sim: Simulation, engines: readonly string[], bounds: Bounds = BOUNDS) {
    this.#sim = sim;
    this.#engines = engines;
    this.#bounds = bounds;
  }

  /** In the order they signalled. */
  get requests(): RequestRow[] {
    return this.#requests.unpack().concat(this.#leftBehind);
  }

  /** In the order they ended. */
  get spans(): SpanRow[] {
    return this.#spans.unpack();
  }

  get semaphores(): SpanRow[] | null {
    return this.#semaphores?.unpack() ?? null;
  }

  requestCreated(request: Request): void {
    if (request.origin !== null) this.#waits.set(request, { waits: [], others: 0 });
  }

  dependencyAdded(...[request, fence, kind]: Dependency): void {
    if (request.origin === null) return;
    this.#log.dependencyAdded(request, fence, kind);
    const known = this.#waits.get(request)!;
    if (!("origin" in fence)) return void known.others++;
    const { id, origin } = fence as Request;
    if (origin === null || known.waits.some(([key]) => key === id)) return;
    if (known.waits.length === MOST_WAITS) known.others++;
    else known.waits.push([id, kind === "submission" ? 1 : 0]);
  }

  contextLoading(engine: number, image: ContextImage): void {
    this.#images[engine] = image;
  }

  semaphoreWaiting(engine: number, waiting: boolean): void {
    if (!waiting) return this.payloadStopped(engine);
    this.#holders[engine] = { request: requestOf(this.#images[engine].packet), ns: this.#sim.now, onSemaphore: true };
  }

  payloadRunning(engine: number, packet: Packet): void {
    this.#holders[engine] = { request: requestOf(packet), ns: this.#sim.now, onSemaphore: false };
  }

  payloadStopped(engine: number): void {
    const holder = this.#holders[engine];
    this.#holders[engine] = null;
    if (holder === null || holder.request.origin === null) return;
    if (holder.onSemaphore && this.#semaphores?.length === this.#bounds.requests) this.#semaphores = null;
    if (!holder.onSemaphore && this.#spans.length >= this.#bounds.spans) this.#makeRoom(this.#spans);
    if (holder.ns >= this.toNs) return;
    (holder.onSemaphore ? this.#semaphores : this.#spans)?.add(holder.request.id, engine, holder.ns, this.#sim.now);
  }

  resetDone(): void {
    this.#failureNs = Math.min(this.#failureNs, this.#sim.now);
  }

  requestSignalled(request: Request): void {
    if (request.origin === null) return;
    this.#log.requestSignalled(request);
    const record = this.#record!;
    const { engine, startNs, signalNs, error } = record;
    const waits = this.#waits.take(request)!;
    if (error !== null) this.#failureNs = Math.min(this.#failureNs, signalNs);
    if (this.#requests.length >= this.#bounds.requests) this.#makeRoom(this.#requests);
    // One that began inside a stopped window is still needed, as its spans are drawn.
    if ((startNs ?? signalNs) >= this.toNs) return;
    this.#requests.add(request.id, record, this.#engines.indexOf(engine), waits, request.origin.label);
  }

  /** A run that has failed leaves requests behind, and they are what its reader looks for. */
  runFinished(): void {
    this.#holders.forEach((_, engine) => this.payloadStopped(engine));
    const { now } = this.#sim;
    for (const { request, value: { waits, others } } of this.#waits.entries().slice(0, this.#bounds.requests)) {
      const { id: key, origin, packet, placement, engine } = request;
      const { owner, id, contextNumber, priority, submitNs, label } = origin!;
      if (submitNs > this.toNs) break;
      const [ageNs, startNs] = [now - submitNs, packet.startNs < 0 ? null : packet.startNs - submitNs];
      this.#leftBehind.push([
        ...[key, owner.index, id, contextNumber, (placement ?? engine.siblings[0]).index, priority, submitNs] as const,
        ...[null, startNs, ageNs, ageNs, packet.runNsAt(now), waits, others, label && excerpt(label)] as const,
      ]);
    }
  }

  #makeRoom(full: TimelineRows): void {
    if (this.toNs !== Infinity) return;
    this.partial = true;
    if (this.#failureNs <= full.endNsOf(full.length >> 1)) {
      this.toNs = this.#sim.now;
      return;
    }
    // A tenth at a time, so that sliding costs little for each request.
    this.fromNs = full.endNsOf(Math.ceil(full.length / 10) - 1);
    for (const rows of [this.#requests, this.#spans, this.#semaphores]) rows?.dropUpTo(this.fromNs);
  }
}
