import { Word } from "../../hardware/memory.ts";
import type { Request } from "../request.ts";
import { awaitCompletion } from "../sync/dependencies.ts";

/** Past this many fences a new writer replaces most of them. It follows each of them, so no order is lost. */
const MOST_FENCES_BEHIND_A_WRITER = 32;

/** A buffer: the few words that batches store to, and the requests that use it (dma_resv). */
export class BufferObject {
  readonly users: Request[] = [];
  /** For each user, whether it writes. */
  readonly writes: boolean[] = [];
  #words: Map<number, Word> | null = null;

  constructor(readonly name: string, readonly size: number) {}

  word(index: number): Word {
    this.#words ??= new Map();
    let word = this.#words.get(index);
    if (word === undefined) this.#words.set(index, word = new Word());
    return word;
  }

  /** Implicit sync: a reader follows the writers, and a writer follows everyone. */
  awaitUsers(request: Request, write: boolean): void {
    for (let index = 0; index < this.users.length; index++) {
      if (write || this.writes[index]) awaitCompletion(request, this.users[index]);
    }
  }

  /** Makes the requests of one execbuf users, once each of them has awaited the earlier ones. */
  add(requests: readonly Request[], write: boolean): void {
    if (write && this.users.length > MOST_FENCES_BEHIND_A_WRITER) this.#keepNewestOfEachClass();
    for (let index = 0; index < requests.length; index++) this.#record(requests[index], write);
  }

  /** That is all that the busy ioctl can tell apart. */
  #keepNewestOfEachClass(): void {
    const newestLast = this.users.map((user, index) => ({ user, write: this.writes[index] }))
      .sort((a, b) => a.user.id - b.user.id);
    const kept = new Map(newestLast.map((entry) => [entry.user.engine.siblings[0].info.engineClass, entry]));
    this.users.length = this.writes.length = 0;
    for (const { user, write } of kept.values()) {
      this.users.push(user);
      this.writes.push(write);
    }
  }

  /** Takes the place of a user that it supersedes or that is done (dma_resv_add_fence). */
  #record(request: Request, write: boolean): void {
    let index = 0;
    for (; index < this.users.length; index++) {
      const user = this.users[index];
      if (user === request && !write) return;
      if ((user.timeline === request.timeline && (write || !this.writes[index])) || user.signalled) break;
    }
    this.users[index] = request;
    this.writes[index] = write;
  }
}
