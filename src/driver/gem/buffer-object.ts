import { Word } from "../../hardware/memory.ts";
import { append } from "../../support/append.ts";
import type { Request } from "../request.ts";
import type { Fence } from "../sync/fence.ts";
import { Use } from "../sync/use.ts";
import { type AddressSpace, Vma } from "./address-space.ts";
import { Crowd } from "./crowd.ts";
import type { Instruction } from "./instructions.ts";

export const PAGE_BYTES = 4096;
/** Past this many fences a new writer replaces most of them. It follows each of them, so no order is lost. */
const MOST_FENCES_BEHIND_A_WRITER = 32;
const MOST_USES_WALKED = 48;

/** A buffer: the few words that batches store to, the requests that use it (dma_resv), and where it is bound. */
export class BufferObject {
  declare readonly name: string;
  /** Whole pages. */
  declare readonly size: number;
  firstUse: Use | null = null;
  /** How many of the uses write. A reader need look no further than the last of those. */
  writes = 0;
  /** The clear or copy that gives it its pages. Every user follows that, even one that opts out of implicit sync. */
  moving: Fence | null = null;
  /** How often it has been given pages; 0 until its first use. */
  moves = 0;
  closed = false;
  /** What it holds, if it is a batch. */
  instructions: readonly Instruction[] | null = null;
  #useCount = 0;
  #crowd: Crowd | null = null;
  #lastUse: Use | null = null;
  #words: Map<number, Word> | null = null;
  /** Most buffers are bound in one address space, and need no map. */
  #firstVma: Vma | null = null;
  #otherVmas: Map<AddressSpace, Vma> | null = null;

  constructor(name: string, size: number) {
    this.name = name;
    this.size = Math.ceil(size / PAGE_BYTES) * PAGE_BYTES;
  }

  word(index: number): Word {
    this.#words ??= new Map();
    let word = this.#words.get(index);
    if (word === undefined) this.#words.set(index, word = new Word());
    return word;
  }

  /** An address takes two words. */
  addressAt(byteOffset: number): number {
    return this.word(byteOffset / 4).value + this.word(byteOffset / 4 + 1).value * 2 ** 32;
  }

  setAddressAt(byteOffset: number, address: number, bytes = 8): void {
    this.word(byteOffset / 4).value = address % 2 ** 32;
    if (bytes === 8) this.word(byteOffset / 4 + 1).value = Math.floor(address / 2 ** 32);
  }

  vmaIn(space: AddressSpace): Vma {
    if (this.#firstVma?.space === space) return this.#firstVma;
    let vma = this.#otherVmas?.get(space);
    if (vma !== undefined) return vma;
    vma = new Vma(space, this);
    if (this.#firstVma === null) this.#firstVma = vma;
    else (this.#otherVmas ??= new Map()).set(space, vma);
    return vma;
  }

  /** The address space is gone. */
  leave(space: AddressSpace): void {
    if (this.#firstVma?.space === space) this.#firstVma = null;
    else this.#otherVmas?.delete(space);
  }

  /** Each binding goes as soon as the GPU is done with it. */
  close(): void {
    this.closed = true;
    for (const vma of [this.#firstVma, ...this.#otherVmas?.values() ?? []]) {
      vma?.active.whenIdle(() => vma.reserved || vma.space.unbind(vma));
    }
  }

  /** What a reader must follow, which is the writers, or a writer, which is everyone. */
  fencesBefore(access: "read" | "write"): Fence[] {
    let fences: Fence[] | null = this.moving?.signalled === false ? [this.moving] : null;
    for (let use = this.firstUse; use !== null; use = use.next) {
      const request = access === "write" || use.write ? use.request : null;
      if (request !== null) fences = append(fences, request);
    }
    return fences ?? [];
  }

  /** Makes a request a user. `ordered` if it follows all the users so far, and so may stand for them. */
  add(request: Request, write: boolean, ordered: boolean): void {
    if (write && ordered && this.#useCount > MOST_FENCES_BEHIND_A_WRITER) this.#keepNewestOfEachClass();
    if (this.#useCount > MOST_USES_WALKED) this.#crowd ??= new Crowd(this.uses());
    let use = this.#crowd === null ? this.#firstToGiveWay(request, write) : this.#crowd.firstToGiveWay(request, write);
    if (use === null) this.#append(use = new Use(request, write));
    else if (use.id === request.id && !write) return;
    else {
      if (use.write !== write) this.writes += write ? 1 : -1;
      use.set(request, write);
    }
    this.#crowd?.note(use);
  }

  uses(): Use[] {
    const uses: Use[] = [];
    for (let use = this.firstUse; use !== null; use = use.next) uses.push(use);
    return uses;
  }

  #firstToGiveWay(request: Request, write: boolean): Use | null {
    let use = this.firstUse;
    while (use !== null && !use.givesWayTo(request, write)) use = use.next;
    return use;
  }

  #append(use: Use): void {
    use.place = this.#useCount++;
    if (use.place === 0) this.firstUse = use;
    else this.#lastUse!.next = use;
    if (use.write) this.writes++;
    use.next = null;
    this.#lastUse = use;
  }

  /** That is all that the busy ioctl can tell apart. */
  #keepNewestOfEachClass(): void {
    const kept = new Map(this.uses().sort((a, b) => a.id - b.id).map((use) => [use.engineClass, use]));
    this.#useCount = this.writes = 0;
    this.#crowd = null;
    for (const use of kept.values()) this.#append(use);
  }
}
