import { failureLines, runWarningLines } from "../../report/study/sweep-tables.ts";
import { fillIn, slotsOf } from "../../study/outline.ts";
import type { SearchResult } from "../../study/search-result.ts";
import { searchSteps } from "../../study/search.ts";
import { type Argument, valuesOf } from "../arguments.ts";
import { type Command, CommandFailed } from "../command.ts";
import { printResult, warn } from "./outputs.ts";
import { Runner } from "./runner.ts";
import { planSweep, STUDY_FLAGS, studyInput, varyFlags } from "./study-input.ts";

function readRange(text: string): [number, number] | undefined {
  const [, low, high] = /^(\d+)\s*\.\.\s*(\d+)$/.exec(text) ?? [];
  return low === undefined ? undefined : [Number(low), Number(high)];
}

async function runSearch(parsed: readonly Argument[]): Promise<SearchResult> {
  const vary = varyFlags(parsed, "KEY=LO..HI in a search, such as clients=1..64", readRange);
  const input = await studyInput(parsed);
  const steps = searchSteps({ ...input.design, vary, goal: valuesOf(parsed, "--goal") });
  using runner = new Runner(parsed, input.workloads, input.origins);
  let step = steps.next();
  while (!step.done) {
    const { explain, ...probe } = step.value;
    const { outline, specs } = await planSweep(input, { ...input.design, ...probe });
    const asked = specs.map((spec) => ({ ...spec, options: { ...spec.options, explain } }));
    step = steps.next(fillIn(outline, await runner.run(outline, asked, slotsOf(outline))));
  }
  return step.value;
}

export const searchCommand: Command = {
  name: "search",
  summary: "Find the edge at which a goal stops holding",
  usage: "[FILE.wsim | FILE.ts]... --vary KEY=LO..HI --goal GOAL [flags]",
  flags: [
    { name: "--vary", value: "KEY=LO..HI", help: "clients or a setting, and the range to search" },
    {
      name: "--goal",
      value: "GOAL",
      help: "no-missed, no-errors, no-resets, 'p99<16ms', 'CLIENT:max<8ms'; repeatable",
    },
    { name: "--seeds", value: "N", help: "Seeds for which the goal must hold, counting up from -I (default 1)" },
    ...STUDY_FLAGS,
  ],
  async execute(parsed) {
    const result = await runSearch(parsed);
    warn([...result.warnings, ...runWarningLines(result.points)]);
    printResult(parsed, result);
    if (result.points.some(({ runs }) => runs.some((run) => run.failure === undefined))) return;
    throw new CommandFailed(`every run failed; the first at ${failureLines(result.points)[0]}`);
  },
};
