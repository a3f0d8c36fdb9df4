import { basename, dirname, join } from "node:path";
import { InputError } from "../support/errors.ts";
import { printable } from "../support/text.ts";
import { fileProblem } from "./read-text.ts";

const FLUSH_AT_CHARACTERS = 64 * 1024;

export function statOrNull(path: string): Deno.FileInfo | null {
  try {
    return Deno.statSync(path);
  } catch {
    return null;
  }
}

export function writeAll(target: { writeSync(bytes: Uint8Array): number }, data: string | Uint8Array): void {
  const bytes = typeof data === "string" ? new TextEncoder().encode(data) : data;
  for (let written = 0; written < bytes.length;) written += target.writeSync(bytes.subarray(written));
}

/** Refuses to replace any of `inputs`. */
export function writeWhole(path: string, text: string, inputs: readonly string[] = []): void {
  const file = new OutputFile(path, inputs, []);
  try {
    file.write(text);
    file.commit();
  } finally {
    file.discard();
  }
}

/** Writes a file unless it exists, even if another process has only just made it. Says whether it did. */
export function writeNew(path: string, text: string): boolean {
  const draft = join(dirname(path), `.${basename(path)}.${crypto.randomUUID()}.part`);
  writeWhole(draft, text);
  try {
    Deno.linkSync(draft, path);
  } catch {
    if (statOrNull(path) !== null) return false;
    // The file system has no hard links.
    writeWhole(path, text);
  } finally {
    Deno.removeSync(draft);
  }
  return true;
}

/** A file that appears whole or not at all: it is written beside its place and renamed at the end. */
export class OutputFile {
  readonly #path: string;
  readonly #target: string;
  /** Null for a pipe or a device, which cannot be replaced and is written directly. */
  readonly #temporary: string | null;
  readonly #file: Deno.FsFile;
  #pending = "";
  #open = true;

  /** Refuses to replace any of `inputs`, or to be one of the `others`. */
  constructor(path: string, inputs: readonly string[], others: readonly OutputFile[]) {
    this.#path = path;
    const existing = statOrNull(path);
    if (path === "") throw new InputError("an output file needs a name");
    if (existing?.isDirectory || /[\\/]$/.test(path)) throw this.#error("it is a folder");
    this.#target = existing?.isFile ? Deno.realPathSync(path) : path;
    if (inputs.some((input) => statOrNull(input)?.isFile && Deno.realPathSync(input) === this.#target)) {
      throw this.#error("it is an input of this run; choose another name");
    }
    const hidden = join(dirname(this.#target), `.${basename(this.#target).slice(0, 100)}.${Deno.pid}.part`);
    this.#temporary = existing === null || existing.isFile ? hidden : null;
    if (this.#temporary !== null && others.some((other) => other.#isWrittenAt(hidden))) {
      throw this.#error("it is another output of this run; choose another name");
    }
    const mode = existing?.mode ?? undefined;
    this.#file = this.#attempt(() =>
      Deno.openSync(this.#temporary ?? path, { write: true, create: true, truncate: this.#temporary !== null, mode })
    );
  }

  write(text: string): void {
    this.#pending += text;
    if (this.#pending.length >= FLUSH_AT_CHARACTERS) this.#flush();
  }

  writeBytes(bytes: Uint8Array): void {
    this.#flush();
    this.#attempt(() => writeAll(this.#file, bytes));
  }

  /** Replaces bytes that have been written. A pipe cannot do that. */
  rewrite(offset: number, bytes: Uint8Array): void {
    this.#flush();
    this.#attempt(() => {
      this.#file.seekSync(offset, Deno.SeekMode.Start);
      writeAll(this.#file, bytes);
      this.#file.seekSync(0, Deno.SeekMode.End);
    });
  }

  commit(): void {
    this.#flush();
    this.#attempt(() => {
      if (this.#temporary === null) return;
      this.#file.syncSync();
      Deno.renameSync(this.#temporary, this.#target);
    });
    this.#file.close();
    this.#open = false;
  }

  /** Leaves whatever was there before. Does nothing after a commit. */
  discard(): void {
    if (!this.#open) return;
    this.#open = false;
    this.#file.close();
    if (this.#temporary !== null) Deno.removeSync(this.#temporary);
  }

  #isWrittenAt(path: string): boolean {
    return this.#temporary !== null && statOrNull(path) !== null &&
      Deno.realPathSync(path) === Deno.realPathSync(this.#temporary);
  }

  #flush(): void {
    this.#attempt(() => writeAll(this.#file, this.#pending));
    this.#pending = "";
  }

  #attempt<Result>(action: () => Result): Result {
    try {
      return action();
    } catch (error) {
      throw this.#error(fileProblem(error));
    }
  }

  #error(problem: string): InputError {
    return new InputError(`cannot write ${printable(this.#path)}: ${problem}`);
  }
}
