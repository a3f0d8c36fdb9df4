import { List, type Listed } from "../../support/list.ts";
import { type Level, LEVEL_COUNT, type RegisteredRing } from "./messages.ts";

/** What the firmware knows of a registered context. */
export class FirmwareContext implements Listed<FirmwareContext> {
  /** Every engine that any of its rings may use. */
  readonly engineMask: number;
  /** For each ring, the tail as last read. */
  readonly tails: number[];
  level: Level = 2;
  quantumUs = 0;
  preemptTimeoutUs = 0;
  state: "disabled" | "enabled" | "disabling" = "disabled";
  /** How many engines hold one of its rings. */
  enginesHeld = 0;
  /** Its place among the waiting contexts of its level. */
  ticket = 0;
  list: List<FirmwareContext> | null = null;
  previous: FirmwareContext | null = null;
  next: FirmwareContext | null = null;

  constructor(readonly id: number, readonly rings: readonly RegisteredRing[]) {
    this.engineMask = rings.reduce((mask, ring) => mask | ring.engineMask, 0);
    this.tails = rings.map(() => 0);
  }

  get parallel(): boolean {
    return this.rings.length > 1;
  }

  /** How far it may run now. Parallel rings go one request at a time, and only when each has that request. */
  get tail(): number {
    if (!this.parallel) return this.tails[0];
    const heads = this.rings.map(({ image }) => image.packet.position + (image.midRequest ? 0 : 1));
    return Math.min(...heads, ...this.tails);
  }

  get runnable(): boolean {
    if (this.state !== "enabled" || this.enginesHeld > 0) return false;
    const { tail } = this;
    for (const { image } of this.rings) if (image.hasWorkBefore(tail)) return true;
    return false;
  }
}

/** The contexts that wait for an engine: first come, first served within each level. */
export class RunLists {
  /** A list for each level, for each set of engines that some context may use. There are few such sets. */
  readonly #groups: { readonly mask: number; readonly levels: List<FirmwareContext>[] }[] = [];
  #backTicket = 0;
  #frontTicket = 0;

  pushBack(context: FirmwareContext): void {
    context.ticket = ++this.#backTicket;
    this.#listFor(context).pushBack(context);
  }

  pushFront(context: FirmwareContext): void {
    context.ticket = --this.#frontTicket;
    this.#listFor(context).pushFront(context);
  }

  /** The context that an engine should run next. */
  firstFor(engineMask: number): FirmwareContext | null {
    for (let level = 0; level < LEVEL_COUNT; level++) {
      let best: FirmwareContext | null = null;
      for (const { mask, levels } of this.#groups) {
        const { first } = levels[level];
        if (mask & engineMask && first !== null && (best === null || first.ticket < best.ticket)) best = first;
      }
      if (best !== null) return best;
    }
    return null;
  }

  clear(): void {
    this.#groups.length = 0;
  }

  #listFor({ engineMask: mask, level }: FirmwareContext): List<FirmwareContext> {
    for (const group of this.#groups) if (group.mask === mask) return group.levels[level];
    const levels = Array.from({ length: LEVEL_COUNT }, () => new List<FirmwareContext>());
    this.#groups.push({ mask, levels });
    return levels[level];
  }
}
