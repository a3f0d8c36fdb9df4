import { listSettings } from "../platform/setting-list.ts";
import { formatSettings } from "../report/terminal.ts";
import { InputError } from "../support/errors.ts";
import { quote } from "../support/text.ts";
import { hasFlag } from "./arguments.ts";
import { type Command, JSON_FLAG } from "./command.ts";
import { print, printJson } from "./console.ts";
import { MACHINE_FLAGS, machineOptions } from "./machine-flags.ts";

export const settingsCommand: Command = {
  name: "settings",
  summary: "List every setting with its value, unit and source",
  usage: "[flags]",
  flags: [...MACHINE_FLAGS, JSON_FLAG],
  async execute(parsed) {
    const stray = parsed.find(({ flag }) => flag === null);
    if (stray) {
      throw new InputError(`settings takes only flags, not ${quote(stray.value)}; choose a GPU with --platform`);
    }
    const list = listSettings(await machineOptions(parsed));
    if (hasFlag(parsed, "--json")) printJson(list);
    else print(formatSettings(list));
  },
};
