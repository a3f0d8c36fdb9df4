import { formatCount } from "../../support/text.ts";
import { printError } from "../console.ts";
import { writeAll } from "../output-file.ts";
import { CLEAR_LINE, FIRST_SHOWN_AFTER_MS } from "../progress.ts";

/** A terminal's line is rewritten. A log, such as a batch job's, gets a new one now and then. */
const LOG_EVERY_MS = 30_000;

const clock = (ms: number): string =>
  `${Math.floor(ms / 60_000)}:${String(Math.floor(ms / 1000) % 60).padStart(2, "0")}`;

/** Counts a study's runs on standard error. */
export class StudyProgress {
  readonly #terminal = Deno.stderr.isTerminal();
  readonly #startMs = performance.now();
  readonly #timer: ReturnType<typeof setInterval> | undefined;
  #wanted = 0;
  #done = 0;
  #failed = 0;
  #shown = false;

  constructor(quiet: boolean) {
    if (!quiet) this.#timer = setInterval(() => this.#show(), this.#terminal ? FIRST_SHOWN_AFTER_MS : LOG_EVERY_MS);
  }

  /** A search learns only as it goes how many it needs. */
  expect(runs: number): void {
    this.#wanted += runs;
  }

  count(failed: boolean): void {
    this.#done++;
    if (failed) this.#failed++;
  }

  clear(): void {
    if (this.#shown) writeAll(Deno.stderr, CLEAR_LINE);
    this.#shown = false;
  }

  [Symbol.dispose](): void {
    clearInterval(this.#timer);
    this.clear();
  }

  #show(): void {
    const wallMs = performance.now() - this.#startMs;
    const line = [
      `${formatCount(this.#done)} of ${formatCount(this.#wanted)} runs in ${clock(wallMs)}`,
      ...this.#failed > 0 ? [`${formatCount(this.#failed)} failed`] : [],
      ...this.#done > 0 ? [`about ${clock(wallMs * (this.#wanted / this.#done - 1))} to go`] : [],
    ].join(", ");
    if (!this.#terminal) return printError(line);
    writeAll(Deno.stderr, CLEAR_LINE + line);
    this.#shown = true;
  }
}
