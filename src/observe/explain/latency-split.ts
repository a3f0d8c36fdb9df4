import type { EngineContext } from "../../driver/gem/engine-context.ts";
import { Request, type RequestOwner } from "../../driver/request.ts";
import { partsOf } from "../../driver/sync/containers.ts";
import type { Fence } from "../../driver/sync/fence.ts";
import { Turn } from "../../driver/sync/lock.ts";
import type { DependencyKind } from "../../driver/tracepoints.ts";
import type { ContextImage, Packet } from "../../hardware/context-image.ts";
import type { Simulation } from "../../kernel/mod.ts";
import type { Client } from "../../uapi/client.ts";
import { DependencyLog, satisfiedNs } from "../dependency-log.ts";
import { requestOf } from "../describe.ts";
import { RequestMap, WeakRequestMap } from "../request-map.ts";
import type { Observer } from "../tracepoints.ts";
import { EngineHistory } from "./engine-history.ts";
import { type Iteration, Iterations, PathNode } from "./iterations.ts";
import { Rivals } from "./rivals.ts";
import type { ClientExplanation, LatencyParts } from "./types.ts";

type Parts = { -readonly [Name in keyof LatencyParts]: number };

const FEWEST_SPANS_TO_PRUNE = 4096;

function noParts(): Parts {
  return { execbuf: 0, dependency: 0, queued: 0, preempted: 0, switching: 0, running: 0, signalling: 0 };
}

/** A request's life, booked up to a time that only moves forward. That is why the parts add up. */
class Account {
  readonly parts = noParts();
  readonly node = new PathNode();
  ready = false;
  /** In a ring that contexts share, another's request just ahead. To wait for it is to queue. */
  ahead: Request | null = null;

  constructor(public untilNs: number, readonly iteration: Iteration) {}

  book(part: keyof Parts, untilNs: number): void {
    if (untilNs <= this.untilNs) return;
    this.parts[part] += untilNs - this.untilNs;
    this.untilNs = untilNs;
  }
}

class ClientTotals {
  readonly parts = noParts();
  readonly iterations = new Iterations();
  /** The parts of the fence that it is blocked on. A merged fence forgets them as it signals. */
  awaited: readonly Fence[] = [];
  /** The last fence that it was blocked on, and until when. */
  wait: { readonly fence: Fence; readonly untilNs: number } | null = null;

  constructor(readonly rivals: Rivals) {}
}

/** Splits each client request's latency, and adds the parts up by client. */
export class LatencySplit implements Observer {
  readonly #sim: Simulation;
  readonly #names: readonly string[];
  readonly #clients: ClientTotals[];
  readonly #engines: EngineHistory[];
  readonly #dependencies = new DependencyLog();
  readonly #accounts = new RequestMap<Account>();
  readonly #nodes = new WeakRequestMap<PathNode>();
  readonly #newest = new WeakMap<EngineContext, Request>();
  readonly #images: ContextImage[] = [];
  #pruneAt = FEWEST_SPANS_TO_PRUNE;

  constructor(sim: Simulation, names: readonly string[], engines: number) {
    this.#sim = sim;
    this.#names = names;
    this.#clients = names.map(() => new ClientTotals(new Rivals(names)));
    this.#engines = Array.from({ length: engines }, () => new EngineHistory());
  }

  waitBegan(thread: RequestOwner, fence: Fence): void {
    // A recorder comes after the clients.
    if (thread.index < this.#clients.length) this.#clients[thread.index].awaited = partsOf(fence);
  }

  waitEnded(thread: RequestOwner, fence: Fence, goal: "completion" | "start"): void {
    const totals = this.#clients.at(thread.index);
    // A wait for a lock is part of the call, and leads to no request.
    if (totals === undefined || fence instanceof Turn) return;
    const { now } = this.#sim;
    const doneNs = (part: Fence): number => part.signalled ? part.signalledNs : now;
    const last = totals.awaited.reduce(
      (last, part) => last === fence || doneNs(part) > doneNs(last) ? part : last,
      fence,
    );
    const reached = fence.complete || (goal === "start" && fence instanceof Request && fence.started);
    totals.wait = reached ? { fence: last, untilNs: now } : null;
  }

  requestCreated(request: Request): void {
    if (request.origin === null) return;
    const { owner, submitNs } = request.origin;
    const { iterations, wait } = this.#clients[owner.index];
    const account = new Account(submitNs, iterations.join((owner as Client).cycles, submitNs));
    account.book("execbuf", this.#sim.now);
    this.#accounts.set(request, account);
    this.#nodes.set(request, account.node);
    // Unless a dependency holds it up longer, it was held up by what its client last waited for.
    if (wait !== null && wait.untilNs > account.iteration.startNs) this.#link(account, wait.fence);

    const { context, timeline: { newest } } = request;
    if (newest !== null && newest.context.owner !== context.owner) {
      account.ahead = newest;
      const own = this.#newest.get(context);
      if (own !== undefined) this.#dependencies.add(request, own, "completion");
    }
    this.#newest.set(context, request);
  }

  dependencyAdded(request: Request, fence: Fence, kind: DependencyKind): void {
    const account = this.#accounts.get(request);
    // If it also needs that request's result, the driver names it twice.
    if (account?.ahead === fence && kind === "completion") account.ahead = null;
    else this.#dependencies.add(request, fence, kind);
  }

  contextLoading(engine: number, image: ContextImage): void {
    this.#engines[engine].loadNs = this.#sim.now;
    this.#images[engine] = image;
  }

  contextSaved(engine: number): void {
    this.#engines[engine].contextSaved(this.#sim.now);
  }

  semaphoreWaiting(engine: number, waiting: boolean): void {
    if (waiting) this.#engines[engine].taken(requestOf(this.#images[engine].packet), this.#sim.now);
    else this.#engines[engine].left(this.#sim.now);
  }

  payloadRunning(engine: number, packet: Packet): void {
    const [request, history, { now }] = [requestOf(packet), this.#engines[engine], this.#sim];
    const account = this.#accounts.get(request);
    if (account !== undefined) {
      this.#bookDependencies(request, account, now);
      this.#bookWait(request, account, history, history.leftNs);
      if (history.loadNs !== null) {
        account.book("switching", history.savedNs);
        this.#bookWait(request, account, history, history.loadNs);
      }
      account.book("switching", now);
    }
    history.taken(request, now);
    if (history.length >= this.#pruneAt) this.#prune();
  }

  payloadStopped(engine: number, packet: Packet): void {
    this.#engines[engine].left(this.#sim.now);
    this.#accounts.get(requestOf(packet))?.book("running", this.#sim.now);
  }

  requestSignalled(request: Request): void {
    const account = this.#accounts.take(request);
    if (account === undefined) return;
    const { owner, id, label, submitNs } = request.origin!;
    const { parts, node, iteration } = account;
    const { now } = this.#sim;
    const engine = request.placement!;
    // For a batch that was skipped or abandoned.
    this.#bookDependencies(request, account, request.packet.endNs);
    this.#bookWait(request, account, this.#engines[engine.index], request.packet.endNs);
    account.book("signalling", now);

    const totals = this.#clients[owner.index];
    for (const name of Object.keys(parts) as (keyof Parts)[]) totals.parts[name] += parts[name];
    node.step = {
      client: owner.name,
      request: id,
      label,
      engine: engine.name,
      submitNs,
      signalNs: now,
      partsNs: parts,
    };
    totals.iterations.signalled(iteration, node, now);
  }

  explanations(): ClientExplanation[] {
    return this.#clients.map(({ parts, rivals, iterations }, index) => ({
      name: this.#names[index],
      latencyNs: Object.values(parts).reduce((sum, ns) => sum + ns),
      partsNs: parts,
      ...rivals.summary(),
      slowest: iterations.slowest(),
    }));
  }

  #bookDependencies(request: Request, account: Account, byNs: number): void {
    if (account.ready) return;
    account.ready = true;
    for (const dependency of this.#dependencies.take(request)) {
      const metNs = Math.min(satisfiedNs(dependency, byNs), byNs);
      if (metNs > account.untilNs) this.#link(account, dependency.fence);
      account.book("dependency", metNs);
    }
  }

  #bookWait(request: Request, account: Account, history: EngineHistory, untilNs: number): void {
    if (untilNs <= account.untilNs) return;
    history.addTimes(request, account.untilNs, untilNs, this.#clients[request.origin!.owner.index].rivals);
    account.book(account.parts.running > 0 ? "preempted" : "queued", untilNs);
  }

  #link({ node }: Account, fence: Fence): void {
    const before = fence instanceof Request ? this.#nodes.get(fence) : undefined;
    if (before === undefined) node.before = null;
    else node.follow(before);
  }

  #prune(): void {
    let oldestNs = this.#sim.now;
    for (const { value: account } of this.#accounts.entries()) oldestNs = Math.min(oldestNs, account.untilNs);
    for (const history of this.#engines) history.forgetBefore(oldestNs);
    this.#pruneAt = Math.max(FEWEST_SPANS_TO_PRUNE, 2 * Math.max(...this.#engines.map(({ length }) => length)));
  }
}
