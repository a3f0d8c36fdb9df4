import { extname } from "node:path";
import { formatExploration } from "../../report/explore.ts";
import { BUGS } from "../../study/explore/bugs.ts";
import { Exploration, LAST_SEED, MOST_SEEDS } from "../../study/explore/exploration.ts";
import type { Bug } from "../../study/explore/types.ts";
import { InputError, SimulationError } from "../../support/errors.ts";
import { formatCount, quote } from "../../support/text.ts";
import { type Argument, hasFlag, lastValue } from "../arguments.ts";
import { type Command, JSON_FLAG } from "../command.ts";
import { print, printError, printJson } from "../console.ts";
import { StudyProgress } from "../study/study-progress.ts";
import { integerValue } from "../values.ts";
import { ScriptFolder } from "./script-folder.ts";
import { runOnThreads } from "./threads.ts";

const DEFAULT_SEEDS = 300;
const MOST_JOBS = 1024;
/** In full, so that a script runs wherever it lies. Packing changes the extension. */
const LIBRARY = new URL(`../../../mod${extname(import.meta.url)}`, import.meta.url).href;

export const exploreCommand: Command = {
  name: "explore",
  summary: "Run random workloads and faults under the invariants, and shrink what fails",
  usage: "--seeds N [-I FIRST] [--bug NAME] [flags]",
  flags: [
    { name: "--seeds", value: "N", help: `How many cases to run; ${DEFAULT_SEEDS} by default` },
    { name: "-I", value: "FIRST", help: "The first case's seed; 1 by default" },
    { name: "--bug", value: "NAME", help: `Put back a fault of the driver: ${Object.keys(BUGS).join(", ")}` },
    { name: "--out", value: "DIR", help: "Where the scripts of failures go; the current folder by default" },
    { name: "--jobs", value: "N", help: "Threads to run on; one for each core by default" },
    { name: "-q", help: "Show no progress" },
    JSON_FLAG,
  ],
  async execute(parsed) {
    const stray = parsed.find(({ flag }) => flag === null);
    if (stray) throw new InputError(`explore draws its own workloads and takes only flags, not ${quote(stray.value)}`);
    const exploration = new Exploration({
      seeds: integerValue("--seeds", lastValue(parsed, "--seeds") ?? `${DEFAULT_SEEDS}`, 1, MOST_SEEDS),
      firstSeed: integerValue("-I", lastValue(parsed, "-I") ?? "1", 0, LAST_SEED),
      bug: lastValue(parsed, "--bug")?.trim().toLowerCase() as Bug | undefined,
    }, LIBRARY);
    const commands = await search(exploration, parsed);
    const result = exploration.result();
    const failures = result.failures.map((failure) => ({ ...failure, command: commands.get(failure.seed) }));
    if (hasFlag(parsed, "--json")) printJson({ ...result, failures });
    else print(formatExploration(result, commands));
    if (failures.length === 0) return;
    throw new SimulationError("invariant", `${formatCount(failures.length)} of ${formatCount(result.runs)} failed`);
  },
};

/** Saves each script as it is found, so that an interrupted search keeps it. Gives the replay commands, by seed. */
async function search(exploration: Exploration, parsed: readonly Argument[]): Promise<Map<number, string>> {
  const { range } = exploration;
  const jobs = integerValue("--jobs", lastValue(parsed, "--jobs") ?? `${navigator.hardwareConcurrency}`, 1, MOST_JOBS);
  const folder = new ScriptFolder(lastValue(parsed, "--out") ?? ".");
  const commands = new Map<number, string>();
  using progress = new StudyProgress(hasFlag(parsed, "-q"));
  progress.expect(range.seeds);
  await runOnThreads(range, jobs, (tally) => {
    const failure = exploration.add(tally);
    progress.count(failure !== null);
    if (failure?.shrunk === undefined) return;
    const name = ["explore", range.bug ?? [], tally.seed].flat().join("-");
    try {
      commands.set(tally.seed, folder.save(name, failure.shrunk));
    } catch (error) {
      // The search is worth more than the file.
      if (!(error instanceof InputError)) throw error;
      progress.clear();
      printError(`warning: ${error.message}`);
    }
  });
  return commands;
}
