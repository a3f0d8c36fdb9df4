import { CsbStatus } from "../../../hardware/status-buffer.ts";
import type { PhysicalEngine } from "../../engine.ts";
import type { Request } from "../../request.ts";

/** The last request of each of up to two contexts. */
export class PortPair {
  first: Request | null = null;
  second: Request | null = null;

  set(first: Request | null, second: Request | null): void {
    this.first = first;
    this.second = second;
  }
}

/**
 * What the driver believes the engine's ports hold. It learns of changes only by reading the status buffer, so this
 * lags the hardware by an interrupt and a tasklet.
 */
export class Ports {
  /** Acknowledged by the engine. */
  readonly active = new PortPair();
  /** Written and not yet acknowledged. */
  readonly pending = new PortPair();
  readonly #engine: PhysicalEngine;
  /** Switched out by the entries read so far. */
  readonly #left: (Request | null)[] = [];
  #leftCount = 0;
  #readPointer: number;
  #usedContextIds = 0;

  constructor(engine: PhysicalEngine) {
    this.#engine = engine;
    this.#readPointer = engine.streamer.statusBuffer.writePointer;
  }

  /** Catches up with the engine (process_csb). True if another request is now first; a lite restore may leave it. */
  readStatus(): boolean {
    const { active, pending } = this;
    const { streamer, gt } = this.#engine;
    const buffer = streamer.statusBuffer;
    const before = active.first;
    while (this.#readPointer !== buffer.writePointer) {
      this.#readPointer = buffer.after(this.#readPointer);
      const status = buffer.entries[this.#readPointer];
      gt.services.trace.csbRead(this.#engine, status);
      this.#leave(active.first);
      if (status & (CsbStatus.idleToActive | CsbStatus.preempted)) {
        this.#leave(active.second);
        active.set(pending.first, pending.second);
        pending.set(null, null);
        streamer.setPaused(false);
      } else active.set(active.second, null);
    }
    return active.first !== before;
  }

  write(first: Request, second: Request | null): void {
    this.pending.set(first, second);
    if (second !== null) this.#scheduleIn(second);
    this.#scheduleIn(first);
    this.#engine.streamer.writePorts(first.context, second === null ? null : second.context);
  }

  /** Lets go of what has left the ports, and reports each context that the engine no longer holds at all. */
  scheduleOut(onContextOut: (lastRequest: Request) => void): void {
    const engine = this.#engine;
    for (let index = 0; index < this.#leftCount; index++) {
      const request = this.#left[index]!;
      const { context } = request;
      this.#left[index] = null;
      if (--context.inflightCount > 0) continue;
      context.inflight = null;
      this.#usedContextIds &= ~(1 << context.contextId);
      if (this.#usedContextIds === 0) engine.gt.services.trace.engineBusy(engine, false);
      onContextOut(request);
    }
    this.#leftCount = 0;
  }

  #leave(request: Request | null): void {
    if (request !== null) this.#left[this.#leftCount++] = request;
  }

  #scheduleIn(request: Request): void {
    const engine = this.#engine;
    const { context, packet } = request;
    if (context.inflightCount++ === 0) {
      if (this.#usedContextIds === 0) engine.gt.services.trace.engineBusy(engine, true);
      const lowestFree = ~this.#usedContextIds & (this.#usedContextIds + 1);
      this.#usedContextIds |= lowestFree;
      context.contextId = 31 - Math.clz32(lowestFree);
      context.inflight = engine;
    }
    // A lite restore needs a tail that has moved on. Each request ends in padding that allows this once more
    // (WaIdleLiteRestore in execlists_update_context).
    context.forceRestore = packet.position < context.tail ||
      (packet.position === context.tail && request.tailWrites >= 2);
    request.tailWrites++;
    context.tail = packet.position;
  }
}
