import type { RunOptions, Workload } from "../run/options.ts";
import { InputError } from "../support/errors.ts";
import { LIMITS } from "../support/limits.ts";
import { printable } from "../support/text.ts";
import { wsim, type WsimOptions, type WsimText } from "../workload/wsim/definition.ts";
import { type Argument, type Flag, hasFlag, lastValue } from "./arguments.ts";
import { isScript, loadScript } from "./load-script.ts";
import { readText } from "./read-text.ts";
import { durationValue, factorValue, integerValue } from "./values.ts";

export const WORKLOAD_FLAGS: readonly Flag[] = [
  { name: "-w", value: "WORKLOAD", help: "A .wsim file, or its steps with commas between; repeatable" },
  { name: "-W", value: "WORKLOAD", help: "The same, as the master: the others repeat until it has finished" },
  { name: "--replay", value: "FILE", help: "A captured trace, as text, for the workload; -w adds clients beside it" },
  { name: "-a", value: "WORKLOAD", help: "Steps to add to every workload" },
  { name: "-c", value: "N", help: "Copies of the client" },
  { name: "-r", value: "N", help: "Iterations of each client" },
  { name: "--for", value: "DURATION", help: "Repeat until this much virtual time has passed: 500ms, 30s" },
  { name: "-I", value: "SEED", help: "The random seed (default 1)" },
  { name: "-p", value: "N", help: "Starting priority of the workloads after it" },
  { name: "-s", help: "Toggle one render slice for the workloads after it" },
  { name: "-S", help: "All clients draw the same durations" },
  { name: "-d", help: "Wait for data dependencies on the CPU" },
  { name: "-f", value: "FACTOR", help: "Scale batch durations" },
  { name: "-F", value: "FACTOR", help: "Scale delays" },
];

const WSIM_ONLY_FLAGS = ["-a", "-S", "-d", "-f", "-F"];

export interface WorkloadInput {
  readonly workloads: Workload[];
  readonly options: Pick<RunOptions, "seed" | "clients" | "repeat" | "forNs">;
  /** The file that each script and capture came from. */
  readonly origins: ReadonlyMap<Workload, string>;
  /** The files that were read. */
  readonly paths: string[];
  readonly warnings: string[];
}

/** `preloaded` come before those that the arguments name. */
export async function workloadInput(
  parsed: readonly Argument[],
  preloaded: readonly Workload[],
): Promise<WorkloadInput> {
  const optional = <Value>(flag: string, read: (flag: string, text: string) => Value): Value | undefined => {
    const text = lastValue(parsed, flag);
    return text === undefined ? undefined : read(flag, text);
  };
  const options = {
    seed: optional("-I", (flag, text) => integerValue(flag, text, 0, 2 ** 32 - 1)),
    clients: optional("-c", (flag, text) => integerValue(flag, text, 1, LIMITS.clients)),
    repeat: optional("-r", (flag, text) => integerValue(flag, text, 1, LIMITS.repeat)),
    forNs: optional("--for", durationValue),
  };
  const paths: string[] = [];
  const load = (value: string, mayBeInline: boolean): WsimText => {
    if (mayBeInline && isInline(value)) return { text: value };
    paths.push(value);
    return { text: readText(value), file: printable(value) };
  };
  if (parsed.filter(({ flag }) => flag === "-a").length > 1) {
    throw new InputError("-a can be given once; join the steps with a comma");
  }
  if (parsed.filter(({ flag }) => flag === "--replay").length > 1) throw new InputError("--replay can be given once");
  const shared: WsimOptions = {
    append: optional("-a", (_, value) => load(value, true)),
    durationScale: optional("-f", factorValue),
    delayScale: optional("-F", factorValue),
    syncDependencies: hasFlag(parsed, "-d") || undefined,
    sameDurations: hasFlag(parsed, "-S") || undefined,
  };

  const workloads = [...preloaded];
  const origins = new Map<Workload, string>();
  const add = (workload: Workload, path: string): void => {
    paths.push(path);
    workloads.push(workload);
    origins.set(workload, path);
  };
  const unused = new Set(WSIM_ONLY_FLAGS.filter((flag) => hasFlag(parsed, flag)));
  const trailing = new Set<string>();
  let priority: number | undefined;
  let oneSlice: true | undefined;
  for (const { flag, value } of parsed) {
    if (flag === "-p" || flag === "-s") trailing.add(flag);
    if (flag === "-p") priority = integerValue(flag, value, -1023, 1023);
    else if (flag === "-s") oneSlice = oneSlice ? undefined : true;
    else if (flag === "--replay") add((await import("./read-capture.ts")).readCapture(value), value);
    else if (flag !== null && flag !== "-w" && flag !== "-W") continue;
    else if (isScript(value)) {
      if (flag === "-W") {
        throw new InputError("-W takes a .wsim workload; in a scenario, mark clients with background: true");
      }
      add(await loadScript(value), value);
    } else {
      const { text, file } = load(value, flag !== null);
      workloads.push(wsim(text, { file, master: flag === "-W" || undefined, priority, oneSlice, ...shared }));
      unused.clear();
      trailing.clear();
    }
  }
  if (workloads.length === 0) throw new InputError("no workload; give -w FILE.wsim, or a scenario FILE.ts");
  const onlyReplay = workloads.every(({ kind }) => kind === "replay");
  const warnings = [
    ...onlyReplay && hasFlag(parsed, "-r") ? ["-r has no effect: a capture is replayed once"] : [],
    ...[...unused].map((flag) => `${flag} has no effect: it applies to .wsim workloads only`),
    ...[...trailing].map((flag) => `${flag} has no effect: it applies to the .wsim workloads after it`),
  ];
  return { workloads, options, origins, paths, warnings };
}

/** As in gem_wsim, what is not a file is workload text. But a mistyped path should be told as one. */
function isInline(value: string): boolean {
  try {
    Deno.statSync(value);
    return false;
  } catch {
    if (/\.wsim$/i.test(value) && !value.includes("#")) return false;
    return /[,\n]|^\s*$|^\s*([+-]?\d+|[A-Za-z])\s*\.|^\s*#|^f$/.test(value);
  }
}
