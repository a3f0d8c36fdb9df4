import type { Simulation } from "../../kernel/mod.ts";
import { requestOf } from "../../observe/describe.ts";
import { RequestLog, type RequestRecord } from "../../observe/request-log.ts";
import type { Observer, Tracepoints } from "../../observe/tracepoints.ts";
import { excerpt } from "../../support/text.ts";
import type { RequestRow, SpanRow, Wait } from "./data.ts";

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

const signalNsOf = (row: RequestRow): number => row[6] + row[10];
const endNsOf = (row: SpanRow): number => row[2] + row[3];

/** Keeps a window of the run. It slides along with the run, and stops once the first failure is in its middle. */
export class TimelineLog implements Observer {
  /** In the order they signalled. */
  requests: RequestRow[] = [];
  /** In the order they ended. */
  spans: SpanRow[] = [];
  /** Null once there are too many. Clients that yield to each other make a great many, which must not narrow the window. */
  semaphores: SpanRow[] | null = [];
  fromNs = 0;
  /** Infinity unless the window has stopped. */
  toNs = Infinity;
  /** Whether anything was left out. */
  partial = false;
  readonly #sim: Simulation;
  readonly #engines: readonly string[];
  readonly #bounds: Bounds;
  /** For each engine, the request that has it, and since when. */
  readonly #holders: ({ readonly request: Request; readonly ns: number; readonly onSemaphore: boolean } | null)[] = [];
  readonly #images: ContextImage[] = [];
  /** Has every client request that has not signalled. */
  readonly #waits = new Map<Request, { waits: Wait[]; others: number }>();
  readonly #log = new RequestLog((record) => this.#record = record);
  #record: RequestRecord | null = null;
  #failureNs = Infinity;

  constructor(sim: Simulation, engines: readonly string[], bounds: Bounds = BOUNDS) {
    this.#sim = sim;
    this.#engines = engines;
    this.#bounds = bounds;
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
    if (holder.onSemaphore && this.semaphores?.length === this.#bounds.requests) this.semaphores = null;
    if (!holder.onSemaphore && this.spans.length >= this.#bounds.spans) this.#makeRoom(this.spans, endNsOf);
    if (holder.ns >= this.toNs) return;
    (holder.onSemaphore ? this.semaphores : this.spans)?.push([
      holder.request.id,
      engine,
      holder.ns,
      this.#sim.now - holder.ns,
    ]);
  }

  resetDone(): void {
    this.#failureNs = Math.min(this.#failureNs, this.#sim.now);
  }

  requestSignalled(request: Request): void {
    if (request.origin === null) return;
    this.#log.requestSignalled(request);
    const { client, id, ctx, engine, priority, submitNs, readyNs, startNs, endNs, signalNs, runNs, error } = this
      .#record!;
    const { waits, others } = this.#waits.get(request)!;
    this.#waits.delete(request);
    if (error !== null) this.#failureNs = Math.min(this.#failureNs, signalNs);
    if (this.requests.length >= this.#bounds.requests) this.#makeRoom(this.requests, signalNsOf);
    // One that began inside a stopped window is still needed, as its spans are drawn.
    if ((startNs ?? signalNs) >= this.toNs) return;
    const { label } = request.origin;
    const since = (ns: number): number => ns - submitNs;
    const row = [
      ...[request.id, client, id, ctx, this.#engines.indexOf(engine), priority, submitNs] as const,
      ...[since(readyNs), startNs === null ? null : since(startNs), since(endNs), since(signalNs), runNs] as const,
      waits,
      others,
    ] as const;
    this.requests.push(label === null && error === null ? row : [...row, label && excerpt(label), error]);
  }

  /** A run that has failed leaves requests behind, and they are what its reader looks for. */
  runFinished(): void {
    this.#holders.forEach((_, engine) => this.payloadStopped(engine));
    const { now } = this.#sim;
    for (
      const [{ id: key, origin, packet, placement, engine }, { waits, others }] of [...this.#waits].slice(
        0,
        this.#bounds.requests,
      )
    ) {
      const { owner, id, contextNumber, priority, submitNs, label } = origin!;
      if (submitNs > this.toNs) break;
      const [ageNs, startNs] = [now - submitNs, packet.startNs < 0 ? null : packet.startNs - submitNs];
      this.requests.push([
        ...[key, owner.index, id, contextNumber, (placement ?? engine.siblings[0]).index, priority, submitNs] as const,
        ...[null, startNs, ageNs, ageNs, packet.runNsAt(now), waits, others, label && excerpt(label)] as const,
      ]);
    }
  }

  #makeRoom<Row>(full: Row[], timeOf: (row: Row) => number): void {
    if (this.toNs !== Infinity) return;
    this.partial = true;
    if (this.#failureNs <= timeOf(full[full.length >> 1])) {
      this.toNs = this.#sim.now;
      return;
    }
    // A tenth at a time, so that sliding costs little for each request.
    this.fromNs = timeOf(full[Math.ceil(full.length / 10) - 1]);
    this.requests = this.requests.filter((row) => signalNsOf(row) > this.fromNs);
    this.spans = this.spans.filter((row) => endNsOf(row) > this.fromNs);
    this.semaphores &&= this.semaphores.filter((row) => endNsOf(row) > this.fromNs);
  }
}
