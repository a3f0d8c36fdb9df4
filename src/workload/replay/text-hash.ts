import { createHash } from "node:crypto";

/** A call of the hash costs more than hashing a line does. */
const BATCH_CHARACTERS = 32 * 1024;

/** The SHA-256 of lines in UTF-8, each ended by a line feed, without the blank ones. */
export class TextHash {
  readonly #hash = createHash("sha256");
  #batch = "";

  add(line: string): void {
    if (line.trim() === "") return;
    this.#batch += `${line}\n`;
    if (this.#batch.length < BATCH_CHARACTERS) return;
    this.#hash.update(this.#batch);
    this.#batch = "";
  }

  hex(): string {
    return this.#hash.update(this.#batch).digest("hex");
  }
}
