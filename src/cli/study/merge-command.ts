import { mergeNamed } from "../../study/merge.ts";
import { printable } from "../../support/text.ts";
import { lastValue, valuesOf } from "../arguments.ts";
import { type Command, JSON_FLAG } from "../command.ts";
import { readSaved, StudyFolder } from "./folder.ts";
import { checkOutputs, deliver, SWEEP_OUTPUT_FLAGS, warn } from "./outputs.ts";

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
    if (out !== undefined) new StudyFolder(out, result).claim();
    checkOutputs(parsed, paths);
    warn(result.warnings);
    await deliver(parsed, result);
  },
};
