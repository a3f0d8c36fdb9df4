import { Word } from "../../hardware/memory.ts";
import { append } from "../../support/append.ts";
import type { Request } from "../request.ts";
import type { Fence } from "../sync/fence.ts";
import type { Use } from "../sync/use.ts";
import { type AddressSpace, Vma } from "./address-space.ts";
import type { Instruction } from "./instructions.ts";

export const PAGE_BYTES = 4096;
/** Past this many fences a new writer replaces most of them. It follows each of them, so no order is lost. */
const MOST_FENCES_BEHIND_A_WRITER = 32;

/** A buffer: the few words that batches store to, the requests that use it (dma_resv), and where it is bound. */
export class BufferObject {
  /** Whole pages. */
  readonly size: number;
  users: Use[] = [];
  /** For each user, whether it writes. */
  writes: boolean[] = [];
  /** The clear or copy that gives it its pages. Every user follows that, even one that opts out of implicit sync. */
  moving: Fence | null = null;
  /** How often it has been given pages; 0 until its first use. */
  moves = 0;
  closed = false;
  /** What it holds, if it is a batch. */
  instructions: readonly Instruction[] | null = null;
  #words: Map<number, Word> | null = null;
  /** Most buffers are bound in one address space, and need no map. */
  #firstVma: Vma | null = null;
  #otherVmas: Map<AddressSpace, Vma> | null = null;

  constructor(readonly name: string, size: number) {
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
    for (let index = 0; index < this.users.length; index++) {
      const { request } = this.users[index];
      if (request !== null && (access === "write" || this.writes[index])) fences = append(fences, request);
    }
    return fences ?? [];
  }

  /** Makes a request a user. `ordered` if it follows all the users so far, and so may stand for them. */
  add({ use }: Request, write: boolean, ordered: boolean): void {
    if (write && ordered && this.users.length > MOST_FENCES_BEHIND_A_WRITER) this.#keepNewestOfEachClass();
    let index = 0;
    // It takes the place of a user that it supersedes or that is done (dma_resv_add_fence).
    for (; index < this.users.length; index++) {
      const user = this.users[index];
      if (user === use && !write) return;
      if ((user.timeline === use.timeline && (write || !this.writes[index])) || user.signalled) break;
    }
    if (index < this.users.length) {
      this.users[index] = use;
      this.writes[index] = write;
    } else {
      this.users = append(this.users, use);
      this.writes = append(this.writes, write);
    }
  }

  /** That is all that the busy ioctl can tell apart. */
  #keepNewestOfEachClass(): void {
    const newestLast = this.users.map((user, index) => ({ user, write: this.writes[index] }))
      .sort((a, b) => a.user.id - b.user.id);
    const kept = new Map(newestLast.map((entry) => [entry.user.engineClass, entry]));
    this.users.length = this.writes.length = 0;
    for (const { user, write } of kept.values()) {
      this.users.push(user);
      this.writes.push(write);
    }
  }
}
