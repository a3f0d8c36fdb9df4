import type { Request } from "../../driver/request.ts";
import type { Simulation } from "../../kernel/mod.ts";
import type { Observer } from "../../observe/tracepoints.ts";
import { Run } from "../../run/run.ts";
import { SimulationError } from "../../support/errors.ts";
import type { Case, Step } from "./case.ts";
import { Coverage, type Situation } from "./coverage.ts";
import { Enactment } from "./enactment.ts";
import { MissedCancels } from "./missed-cancels.ts";
import { LONGEST_PATIENCE_NS, rescue } from "./rescue.ts";

/** The client that deals with what the driver cannot. */
export const RESCUER = "administrator";
const MOST_RESCUES = 30;
/** Where costs are a nanosecond, two contexts can yield to each other a billion times before a timeout parts them. */
const MOST_EVENTS = 20_000_000;

export interface Breach {
  /** An invariant's name, another `Failure` such as `deadlock`, or `crash`. */
  readonly invariant: string;
  readonly message: string;
}

export type Verdict = "clean" | "undecided" | Breach;

export interface Outcome {
  /** The steps that were taken, the rescuer's among them. */
  readonly taken: Case;
  readonly verdict: Verdict;
  readonly reached: ReadonlySet<Situation>;
  readonly requests: number;
  /** Over all its attempts. */
  readonly events: number;
}

/** When a client's fence last signalled. */
class LastSignal implements Observer {
  atNs = 0;

  requestSignalled({ origin, signalledNs }: Request): void {
    if (origin !== null) this.atNs = signalledNs;
  }
}

/** One run of a case, as far as it gets with the rescues that it has so far. */
class Attempt {
  readonly enactment: Enactment;
  readonly coverage = new Coverage();
  readonly run: Run;
  readonly sim: Simulation;
  readonly #lastSignal = new LastSignal();
  readonly #missed = new MissedCancels();
  /** Since then no client has made a call, slept, or had a fence signal. */
  #quietSinceNs = 0;

  constructor(given: Case, readonly mayRescue: boolean) {
    this.enactment = new Enactment(given);
    const observers = (): Observer[] => [this.coverage, this.#lastSignal, this.#missed];
    this.run = new Run([this.enactment.scenario], { seed: given.seed, check: true }, { observers });
    this.sim = this.run.machine.sim;
  }

  /** Gives a verdict, or the rescuer's further steps. Only the run itself finds fault, so a script does the same. */
  conclude(mostEvents: number): Verdict | Step[] {
    const { run, sim } = this;
    try {
      while (run.advance()) {
        const steps = this.#rescue(this.#measureQuiet());
        if (steps !== null) return steps;
        if (sim.events > mostEvents) return "undecided";
      }
      run.finish();
      return "clean";
    } catch (error) {
      const breach = breachOf(error);
      // A stride of events that are days apart can reach the end of time before anyone has looked.
      const outOfTime = this.#measureQuiet() > LONGEST_PATIENCE_NS && breach.invariant === "crash";
      return (breach.invariant === "deadlock" || outOfTime ? this.#rescue(Infinity) : null) ?? breach;
    }
  }

  #measureQuiet(): number {
    const { now } = this.sim;
    const activeNs = this.run.clients.map((client) => client.willWake ? now : client.lastCallNs);
    this.#quietSinceNs = Math.max(this.#quietSinceNs, this.#lastSignal.atNs, ...activeNs);
    return now - this.#quietSinceNs;
  }

  #rescue(quietNs: number): Step[] | null {
    const steps = this.mayRescue ? rescue(this.run, this.enactment.made, this.#missed, quietNs) : [];
    if (steps.length === 0) return null;
    const atNs = Math.min(this.sim.now, this.#quietSinceNs + LONGEST_PATIENCE_NS) + 1;
    return [{ on: "gpu", call: "sleepUntil", args: [atNs] }, ...steps];
  }
}

/** Runs a case under the invariants. A rescue becomes part of the case, which then runs again from its start. */
export function play(given: Case, mostEvents: number = MOST_EVENTS): Outcome {
  const rescues: Step[] = [];
  for (let count = 0, events = 0;; count++) {
    const clients = count === 0 ? given.clients : { ...given.clients, [RESCUER]: rescues };
    const attempt = new Attempt({ ...given, clients }, count < MOST_RESCUES);
    const verdict = attempt.conclude(mostEvents);
    events += attempt.sim.events;
    if (Array.isArray(verdict)) {
      rescues.push(...verdict);
      continue;
    }
    const { enactment: { taken }, coverage: { reached }, run } = attempt;
    if (count > 0) reached.add("rescue");
    return { taken, verdict, reached, requests: run.clients.reduce((sum, each) => sum + each.submissions, 0), events };
  }
}

function breachOf(error: unknown): Breach {
  const message = error instanceof Error ? error.message : String(error);
  if (!(error instanceof SimulationError)) return { invariant: "crash", message };
  return { invariant: /^invariant (\S+)/.exec(message)?.[1] ?? error.failure, message };
}
