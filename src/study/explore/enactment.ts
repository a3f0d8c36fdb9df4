import type { Task } from "../../kernel/mod.ts";
import { ErrnoError } from "../../support/errors.ts";
import type { Gpu } from "../../uapi/gpu.ts";
import { type Scenario, scenario } from "../../workload/scenario.ts";
import { type Case, entriesOf, isBytes, isList, isRef, type Step, takesTime, type Value } from "./case.ts";

type Methods = Record<string, (...args: unknown[]) => unknown>;

/** Options that a call can do without, if what they name was never made. */
const DISPENSABLE = new Set(["submitFence", "vm"]);

/** One run of a case's steps. A step can name what was refused, or is not made yet; it then does less, or nothing. */
export class Enactment {
  /** What the steps have made, by name. */
  readonly made = new Map<string, unknown>();
  readonly scenario: Scenario;
  /** The case as it has really gone so far. Every step of that can be taken just as it is written. */
  readonly taken: Case;

  constructor(given: Case) {
    const taken: Record<string, Step[]> = {};
    const clients = Object.entries(given.clients).map(([name, steps]) => {
      taken[name] = [];
      return [name, (gpu: Gpu) => this.#perform(gpu, steps, taken[name])];
    });
    this.scenario = scenario({ ...given.machine, clients: Object.fromEntries(clients) });
    this.taken = { ...given, clients: taken };
  }

  *#perform(gpu: Gpu, steps: readonly Step[], taken: Step[]): Task {
    for (const { as, on, call, args: wanted, times } of steps) {
      const target = (on === "gpu" ? gpu : this.made.get(on)) as Methods | undefined;
      const args = this.#possible(wanted) as Value[];
      if (target === undefined || args.length < wanted.length) continue;
      const step = { as, on, call, args, times };
      taken.push(step);
      try {
        for (let count = 0; count < (times ?? 1); count++) {
          const answer = target[call](...args.map((arg) => this.#resolve(arg)));
          const result = takesTime(step) ? yield* (answer as Task<unknown>) : answer;
          if (as !== undefined) this.made.set(as, result);
        }
      } catch (error) {
        if (!(error instanceof ErrnoError)) throw error;
        taken[taken.length - 1] = { ...step, refused: error.errno };
      }
    }
  }

  /** What is left of a value without the things that do not exist. */
  #possible(value: Value): Value | undefined {
    if (typeof value !== "object" || value === null || isBytes(value)) return value;
    if (isRef(value)) return this.made.has(value.ref) ? value : undefined;
    if (isList(value)) return value.map((each) => this.#possible(each)).filter((each) => each !== undefined);
    const fields: Record<string, Value> = {};
    for (const [key, each] of entriesOf(value)) {
      const left = this.#possible(each);
      if (left !== undefined) fields[key] = left;
      else if (!DISPENSABLE.has(key)) return undefined;
    }
    return fields;
  }

  #resolve(value: Value): unknown {
    if (typeof value !== "object" || value === null) return value;
    if (isRef(value)) return this.made.get(value.ref);
    if (isBytes(value)) return new Uint8Array(value.bytes);
    if (isList(value)) return value.map((each) => this.#resolve(each));
    return Object.fromEntries(entriesOf(value).map(([key, each]) => [key, this.#resolve(each)]));
  }
}
