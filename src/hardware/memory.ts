/** One dword that both the CPU and the engines can reach: a seqno in a status page, or a cell of a buffer. */
export class Word {
  value = 0;
  /** Told of each write, so that it need not look through many words to find those that have changed. */
  reader: WordReader | null = null;
}

export interface WordReader {
  wordWritten(): void;
}

export interface MemoryWatcher {
  /** May unwatch itself and arm timers, but must not write memory. */
  memoryChanged(): void;
}

/** Stands in for polling: whoever would spin on a word is told when anything is written. */
export class Memory {
  /** Counts changes, so that a poller can tell whether anything has happened since it last looked. */
  version = 0;
  readonly #watchers: MemoryWatcher[] = [];
  #watcherCount = 0;

  write(word: Word, value: number): void {
    word.value = value;
    word.reader?.wordWritten();
    this.touch();
  }

  /** Announces a change to memory that the model holds no word for. */
  touch(): void {
    this.version++;
    for (let index = this.#watcherCount - 1; index >= 0; index--) this.#watchers[index].memoryChanged();
  }

  watch(watcher: MemoryWatcher): void {
    this.#watchers[this.#watcherCount++] = watcher;
  }

  unwatch(watcher: MemoryWatcher): void {
    for (let index = this.#watcherCount - 1; index >= 0; index--) {
      if (this.#watchers[index] !== watcher) continue;
      this.#watchers[index] = this.#watchers[--this.#watcherCount];
      return;
    }
  }
}
