import { compareNamed } from "../../study/compare.ts";
import { InputError } from "../../support/errors.ts";
import { printable } from "../../support/text.ts";
import { valuesOf } from "../arguments.ts";
import { type Command, JSON_FLAG } from "../command.ts";
import { readSaved } from "./folder.ts";
import { printResult, warn } from "./outputs.ts";

export const compareCommand: Command = {
  name: "compare",
  summary: "Set two results or sweeps side by side",
  usage: "A B [flags]",
  flags: [JSON_FLAG],
  execute(parsed) {
    const paths = valuesOf(parsed, null);
    if (paths.length !== 2) {
      throw new InputError("compare takes two results: what run or sweep wrote with --json, or a sweep's folder");
    }
    const result = compareNamed(readSaved(paths[0]), readSaved(paths[1]), paths.map(printable));
    warn(result.warnings);
    printResult(parsed, result);
    return Promise.resolve();
  },
};
