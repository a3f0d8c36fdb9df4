/** A thread that does one run after another. */
import type { Workload } from "../../run/options.ts";
import type { Run } from "../../run/run.ts";
import { describeDifference, differences } from "../../study/differences.ts";
import { failureOf, Overdue, runTrial } from "../../study/trial.ts";
import { InputError } from "../../support/errors.ts";
import { reserveStandardOutput } from "../console.ts";
import { hasCode, spellsOf, type TimeLimit, timeLimit } from "../drive.ts";
import { loadScript } from "../load-script.ts";
import { readCapture } from "../read-capture.ts";
import type { Reply, Setup, Source, Task } from "./messages.ts";
import { expectedInput, pointOptions } from "./point-options.ts";
import { prime } from "./prime.ts";
import { FreshModules } from "./user-modules.ts";

const scope = globalThis as unknown as Pick<Worker, "onmessage" | "postMessage">;
/** The runtime takes no longer limit. */
const LONGEST_LIMIT_MS = 2 ** 31 - 1;

let setup: Setup | undefined;
let primed = false;
let guards: { readonly modules: FreshModules; readonly within: TimeLimit } | undefined;
let capture: Workload | undefined;

/** Keeps users' code from ending the thread, which nobody would hear of. */
function confine(): void {
  const refuse = (): never => {
    throw new InputError("a script cannot exit during a study; throw an error to fail the run");
  };
  Object.assign(Deno, { exit: refuse });
  Object.assign(globalThis, { close: refuse });
  for (const type of ["error", "unhandledrejection"]) addEventListener(type, (event) => event.preventDefault());
}

async function load(source: Source): Promise<Workload> {
  if (source.kind === "wsim") return source;
  return source.kind === "replay" ? capture ??= readCapture(source.path) : await loadScript(source.path);
}

async function perform(task: Task, { sources, timeoutMs }: Setup): Promise<Reply> {
  if (!primed) prime(task.expected);
  primed = true;
  if (guards === undefined && hasCode(task.expected)) {
    confine();
    guards = { within: timeLimit(), modules: new FreshModules() };
  }
  const workloads: Workload[] = [];
  for (const source of sources) workloads.push(await load(source));
  const options = { ...await pointOptions(task, workloads), seed: task.seed };
  const overdue = (): Error =>
    new Overdue(`it was still running after ${timeoutMs / 1000} real seconds; see --timeout`);
  let changed: string | undefined;
  const run = runTrial(workloads, options, task.warmupNs, (start): Run => {
    const endMs = performance.now() + timeoutMs;
    const run = guards?.within(Math.min(timeoutMs, LONGEST_LIMIT_MS), start, overdue) ?? start();
    const { version: _version, seed: _seed, workloads: records, ...input } = run.plan.input;
    const [difference] = differences(task.expected, expectedInput(input, records));
    if (difference) throw new InputError(changed = describeDifference(difference, "at its start", "now"));
    for (const spell = spellsOf(run, guards?.within); spell();) if (performance.now() > endMs) throw overdue();
    return run;
  });
  if (changed !== undefined) return { fatal: `a file changed while the study ran: ${changed}` };
  // Code that was broken into may have left anything half done.
  const interrupted = run.failure?.kind === "timeout" || run.failure?.kind === "time-stands-still";
  return { run, spent: guards !== undefined && (!guards.modules.renew() || interrupted) };
}

/** The pool imports this, and so finds the module under whatever name packing or installing has given it. */
export const WORKER_URL: string = import.meta.url;

if ("WorkerGlobalScope" in globalThis) {
  reserveStandardOutput();
  scope.onmessage = async ({ data }) => {
    if (setup === undefined) return void (setup = data);
    const unloadable = (error: unknown): Reply => ({ fatal: `loading the input again: ${failureOf(error).message}` });
    scope.postMessage(await perform(data, setup).catch(unloadable));
  };
}
