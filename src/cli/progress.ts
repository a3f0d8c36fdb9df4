import type { Run } from "../run/run.ts";
import { formatCount } from "../support/text.ts";
import { writeAll } from "./output-file.ts";

export const FIRST_SHOWN_AFTER_MS = 500;
export const CLEAR_LINE = "\r\x1b[K";

/** One line on a terminal's standard error, for runs that take long enough to wonder about. */
export class Progress {
  readonly #run: Run;
  readonly #enabled: boolean;
  readonly #startMs = performance.now();
  #shown = false;

  constructor(run: Run, quiet: boolean) {
    this.#run = run;
    this.#enabled = !quiet && Deno.stderr.isTerminal();
  }

  update(): void {
    const wallMs = performance.now() - this.#startMs;
    if (!this.#enabled || wallMs < FIRST_SHOWN_AFTER_MS) return;
    const { now } = this.#run.machine.sim;
    const requests = this.#run.clients.reduce((sum, client) => sum + client.submissions, 0);
    const share = this.#shareDone();
    const parts = [
      ...share > 0 && share < 1 ? [`${Math.floor(100 * share)}%`] : [],
      `${(now / 1e9).toFixed(1)} s simulated`,
      `${formatCount(requests)} requests`,
      `${Math.round(now / 1e6 / wallMs)}x real time`,
    ];
    writeAll(Deno.stderr, CLEAR_LINE + parts.join(", "));
    this.#shown = true;
  }

  clear(): void {
    if (this.#shown) writeAll(Deno.stderr, CLEAR_LINE);
    this.#shown = false;
  }

  #shareDone(): number {
    const { clients, plan: { input }, machine: { sim } } = this.#run;
    const foreground = clients.filter((client) => !client.background);
    const cycles = foreground.reduce((sum, client) => sum + client.cycles, 0);
    return Math.max(
      sim.now / (input.forNs ?? Infinity),
      cycles / (foreground.length * (input.repeat ?? Infinity)) || 0,
    );
  }
}
