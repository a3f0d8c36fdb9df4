import { baseName, printable } from "../../support/text.ts";
import type { Token } from "./token.ts";

/** Tells of each of gem_wsim's surprises once for a workload, at the first place where it applies. */
export class Warnings {
  readonly #told = new Set<string>();

  constructor(readonly warn: (text: string) => void) {}

  once(surprise: string, token: Token, text: string): void {
    if (this.#told.has(surprise)) return;
    this.#told.add(surprise);
    this.warn(`${printable(baseName(token.file))}:${token.line}: ${text}`);
  }
}
