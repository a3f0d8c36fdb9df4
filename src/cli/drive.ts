import { createContext, Script } from "node:vm";
import type { RunResult } from "../run/result.ts";
import type { Run } from "../run/run.ts";
import { SimulationError } from "../support/errors.ts";
import { excerpt, formatDuration } from "../support/text.ts";
import { Progress } from "./progress.ts";

const SPELL_MS = 100;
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
  const listeners = Object.entries(SIGNAL_EXIT_CODES).map(([signal, code]) =>
    [signal as Deno.Signal, (): never => {
      progress.clear();
      cleanUp();
      Deno.exit(code);
    }] as const
  );
  const spell = (): boolean => {
    const endMs = performance.now() + SPELL_MS;
    while (run.advance()) if (performance.now() >= endMs) return true;
    return false;
  };
  const hasScript = run.plan.input.workloads.some((workload) => workload.kind === "scenario");
  const guardedSpell = hasScript ? guard(run, spell) : spell;
  for (const [signal, listener] of listeners) Deno.addSignalListener(signal, listener);
  try {
    while (guardedSpell()) {
      progress.update();
      await new Promise((resolve) => setTimeout(resolve));
    }
    return run.finish();
  } finally {
    progress.clear();
    for (const [signal, listener] of listeners) Deno.removeSignalListener(signal, listener);
  }
}

/** A loop that makes no call at all cannot be counted. Only the runtime can break into it. */
function guard(run: Run, spell: () => boolean): () => boolean {
  const context = createContext({ spell });
  const script = new Script("spell()");
  return () => {
    try {
      return script.runInContext(context, { timeout: SCRIPT_PATIENCE_MS });
    } catch (error) {
      if ((error as { code?: string } | null)?.code !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
      const { device, sim } = run.machine;
      const who = device.current === null ? "a client" : `client ${excerpt(device.current.name)}`;
      throw new SimulationError(
        "time-stands-still",
        `${who} loops without time advancing: at ${formatDuration(sim.now)} it kept control for ` +
          `${SCRIPT_PATIENCE_MS / 1000} real seconds; make it sleep or wait inside the loop`,
      );
    }
  };
}
