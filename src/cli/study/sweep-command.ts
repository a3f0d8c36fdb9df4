import { fillIn, missingSlots, slotsOf } from "../../study/outline.ts";
import type { Shard } from "../../study/sweep-result.ts";
import { STUDY_LIMITS } from "../../study/vary.ts";
import { InputError } from "../../support/errors.ts";
import { excerpt, formatCount, printable, quote } from "../../support/text.ts";
import { type Argument, hasFlag, lastValue } from "../arguments.ts";
import type { Command } from "../command.ts";
import { printError } from "../console.ts";
import { StudyFolder } from "./folder.ts";
import { checkOutputs, deliver, SWEEP_OUTPUT_FLAGS, warn } from "./outputs.ts";
import { Runner } from "./runner.ts";
import { planSweep, STUDY_FLAGS, studyInput, varyFlags } from "./study-input.ts";
import { notingImports } from "./user-modules.ts";

/** `1..4` is 1, 2, 3, 4, and `0..10:5` is 0, 5, 10. */
function expand(item: string, key: string): string[] {
  const [, from, to, step = "1"] = /^(\d+)\s*\.\.\s*(\d+)(?::(\d+))?$/.exec(item) ?? [];
  if (from === undefined) return [item];
  const length = Math.floor((Number(to) - Number(from)) / Number(step)) + 1;
  if (length >= 1 && length <= STUDY_LIMITS.points) {
    return Array.from({ length }, (_, at) => String(Number(from) + at * Number(step)));
  }
  throw new InputError(
    `the range ${excerpt(item)} of ${excerpt(key)} must rise, in at most ${formatCount(STUDY_LIMITS.points)} steps; ` +
      "write LO..HI or LO..HI:STEP",
  );
}

function readList(text: string, key: string): string[] | undefined {
  const items = text.split(",").map((item) => item.trim());
  return items.includes("") ? undefined : items.flatMap((item) => expand(item, key));
}

function readShard(text: string | undefined): Shard | undefined {
  if (text === undefined) return undefined;
  const [, index, count] = (/^(\d+)\/(\d+)$/.exec(text.trim()) ?? []).map(Number);
  if (index >= 1 && index <= count) return { index, count };
  throw new InputError(`--shard takes I/N with I from 1 to N, such as 2/8, not ${quote(text)}`);
}

async function execute(parsed: readonly Argument[]): Promise<void> {
  const vary = varyFlags(parsed, "KEY=A,B,C, such as clients=1,2,4", readList);
  const shard = readShard(lastValue(parsed, "--shard"));
  const [{ input, outline, specs }, imports] = await notingImports(async () => {
    const input = await studyInput(parsed);
    return { input, ...await planSweep(input, { ...input.design, vary, shard }) };
  });
  warn(outline.warnings);
  const out = lastValue(parsed, "--out");
  const farewell = out && `stopped; the finished runs are in ${printable(out)}, and the same command resumes`;
  const done = [];
  {
    using runner = new Runner(parsed, input.workloads, input.origins, farewell);
    const folder = out === undefined ? undefined : new StudyFolder(out, outline).claim(imports);
    checkOutputs(parsed, input.paths);
    // A failure may have been the machine's, such as a timeout, so it gets another try.
    const saved = folder?.load().filter(({ run }) => run.failure === undefined) ?? [];
    if (saved.length > 0 && !hasFlag(parsed, "-q")) {
      printError(`resuming: ${formatCount(saved.length)} of ${formatCount(slotsOf(outline).length)} runs are done`);
    }
    done.push(
      saved,
      await runner.run(outline, specs, missingSlots(fillIn(outline, saved)), (run) => folder?.save(run)),
    );
  }
  await deliver(parsed, fillIn(outline, done.flat()));
}

export const sweepCommand: Command = {
  name: "sweep",
  summary: "Run every combination of some values over several seeds, with confidence intervals",
  usage: "[FILE.wsim | FILE.ts]... --vary KEY=A,B,C... [flags]",
  flags: [
    { name: "--vary", value: "KEY=A,B,C", help: "A setting, clients, platform, kernel or backend; 1..8 is a range" },
    { name: "--seeds", value: "N", help: "Seeds at each point, counting up from -I (default 5)" },
    { name: "--out", value: "DIR", help: "Save each run, to resume from, and then JSON, CSV, a page and plots" },
    { name: "--shard", value: "I/N", help: "Do only part I of N, counting from 1; merge joins them" },
    ...SWEEP_OUTPUT_FLAGS,
    ...STUDY_FLAGS,
  ],
  execute,
};
