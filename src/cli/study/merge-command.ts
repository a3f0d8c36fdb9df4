import { mergeNamed } from "../../study/merge.ts";
import { InputError } from "../../support/errors.ts";
import { printable } from "../../support/text.ts";
import { lastValue, valuesOf } from "../arguments.ts";
import { type Command, JSON_FLAG } from "../command.ts";
import { importDifference, type Imports, importsOf, readSaved, StudyFolder } from "./folder.ts";
import { checkOutputs, deliver, SWEEP_OUTPUT_FLAGS, warn } from "./outputs.ts";

function sharedImports(paths: readonly string[]): Imports {
  const known = paths.map((path) => ({ name: printable(path), imports: importsOf(path) })).filter((each) =>
    each.imports
  );
  for (const { name, imports } of known) {
    const how = importDifference(known[0].imports, imports);
    if (how) throw new InputError(`${known[0].name} and ${name} are from different studies: ${how}`);
  }
  return known[0]?.imports;
}

export const mergeCommand: Command = {
  name: "merge",
  summary: "Join the shards of a sweep",
  usage: "DIR... [flags]",
  flags: [
    { name: "--out", value: "DIR", help: "Write JSON, CSV, a page and plots, as the whole sweep would have" },
    ...SWEEP_OUTPUT_FLAGS,
    JSON_FLAG,
    { name: "-q", help: "Print no result" },
  ],
  async execute(parsed) {
    const paths = valuesOf(parsed, null);
    const result = mergeNamed(paths.map(readSaved), paths.map(printable));
    const out = lastValue(parsed, "--out");
    const imports = sharedImports(paths);
    if (out !== undefined) new StudyFolder(out, result).claim(imports);
    checkOutputs(parsed, paths);
    warn(result.warnings);
    await deliver(parsed, result);
  },
};
