import { createContext, Script } from "node:vm";
import type { RunInput, RunResult } from "../run/result.ts";
import type { Run } from "../run/run.ts";
import { SimulationError } from "../support/errors.ts";
import { excerpt, formatDuration } from "../support/text.ts";
import { Progress } from "./progress.ts";

/** Each is followed by a sleep of about 2 ms, since the runtime takes signals only when it really sleeps. */
const SPELL_MS = 250;
/** Wall time after which a script that has not given control back is taken to loop for ever. */
const SCRIPT_PATIENCE_MS = 5000;
const SIGNAL_EXIT_CODES = { SIGINT: 130, SIGTERM: 143 } as const;

export interface DriveOptions {
  readonly quiet: boolean;
  /** Called if a signal ends the process. */
  cleanUp(): void;
}

/** Runs to the end in short spells, between which it shows progress and takes signals. */
export async function drive(run: Run, { quiet, cleanUp }: DriveOptions): Promise<RunResult> {
  const progress = new Progress(run, quiet);
  const spell = spellsOf(run);
  const stopListening = exitOnSignals(() => {
    progress.clear();
    cleanUp();
  });
  try {
    while (spell()) {
      progress.update();
      await new Promise((resolve) => setTimeout(resolve));
    }
    return run.finish();
  } finally {
    progress.clear();
    stopListening();
  }
}

/** Until the returned function is called, a signal cleans up and ends the process. */
export function exitOnSignals(cleanUp: () => void): () => void {
  const listeners = Object.entries(SIGNAL_EXIT_CODES).map(([signal, code]) =>
    [signal as Deno.Signal, (): never => {
      cleanUp();
      Deno.exit(code);
    }] as const
  );
  for (const [signal, listener] of listeners) Deno.addSignalListener(signal, listener);
  return () => listeners.forEach(([signal, listener]) => Deno.removeSignalListener(signal, listener));
}

/** Whether a run executes users' code. */
export function hasCode({ policySource, workloads }: Pick<RunInput, "policySource" | "workloads">): boolean {
  return policySource !== undefined || workloads.some((workload) => workload.kind === "scenario");
}

/** A function that moves a run on for a moment of wall time. It gives false once the run is over. */
export function spellsOf(run: Run, limit?: TimeLimit): () => boolean {
  const spell = (): boolean => {
    const endMs = performance.now() + SPELL_MS;
    while (run.advance()) if (performance.now() >= endMs) return true;
    return false;
  };
  if (!hasCode(run.plan.input)) return spell;
  const within = limit ?? timeLimit();
  return () =>
    within(SCRIPT_PATIENCE_MS, spell, () => {
      const { device, driver, sim } = run.machine;
      const who = device.current === null ? "a client" : `client ${excerpt(device.current.name)}`;
      return driver.ranker.loopError() ?? new SimulationError(
        "time-stands-still",
        `${who} loops without time advancing: at ${formatDuration(sim.now)} it kept control for ` +
          `${SCRIPT_PATIENCE_MS / 1000} real seconds; make it sleep or wait inside the loop`,
      );
    });
}

export type TimeLimit = <Result>(wallMs: number, action: () => Result, overdue: () => Error) => Result;

/** A loop that makes no call at all cannot be counted. Only the runtime can break into it. */
export function timeLimit(): TimeLimit {
  const context = createContext({});
  const script = new Script("action()");
  return (wallMs, action, overdue) => {
    context.action = action;
    try {
      return script.runInContext(context, { timeout: wallMs });
    } catch (error) {
      throw (error as { code?: string } | null)?.code === "ERR_SCRIPT_EXECUTION_TIMEOUT" ? overdue() : error;
    }
  };
}
