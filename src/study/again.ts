/** Works out from a saved sweep or search which runs make it. */
import type { Design } from "./outline.ts";
import type { SearchResult } from "./search-result.ts";
import { searchSteps } from "./search.ts";
import type { SweepPoint, SweepResult } from "./sweep-result.ts";

/** A sweep for the caller to run, here or on threads. */
export interface Rerun {
  readonly design: Design;
  /** For each point. */
  readonly inputs: readonly SweepPoint["input"][];
  readonly explain?: boolean;
}

export function* stepsAgain(
  saved: SweepResult | SearchResult,
): Generator<Rerun, SweepResult | SearchResult, SweepResult> {
  if (saved.kind === "sweep") {
    return yield { design: { ...saved.input, shard: saved.shard }, inputs: saved.points.map(({ input }) => input) };
  }
  const { key, range, goal, seed, seeds, warmupNs, check } = saved.input;
  const [{ input }] = saved.points;
  const inputAt = (value: number): SweepPoint["input"] =>
    key === "clients" ? { ...input, clients: value } : { ...input, settings: { ...input.settings, [key]: value } };
  const steps = searchSteps({ vary: { [key]: range }, goal, seed, seeds });
  let step = steps.next();
  while (!step.done) {
    const { explain, ...probe } = step.value;
    step = steps.next(yield { design: { warmupNs, check, ...probe }, inputs: probe.vary[key].map(inputAt), explain });
  }
  return step.value;
}
