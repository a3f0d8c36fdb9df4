import { createHash } from "node:crypto";
import { basename, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { stripVTControlCharacters } from "node:util";
import { checkPolicy } from "../platform/policy-setting.ts";
import type { Policy } from "../platform/policy.ts";
import { InputError } from "../support/errors.ts";
import { printable } from "../support/text.ts";
import { placeInScript } from "../workload/script-error.ts";
import { readText } from "./read-text.ts";

/** Imports a file, and gives the policy that it exports by default, marked with its source. */
export async function loadPolicy(path: string): Promise<Policy> {
  const sha256 = createHash("sha256").update(readText(path).replace(/\r\n?/g, "\n")).digest("hex");
  const exported = await defaultExport(path);
  if (typeof exported !== "object" || exported === null || "kind" in exported) {
    throw new InputError(`${printable(path)} exports no policy; write export default { name, start(machine) { ... } }`);
  }
  const policy = checkPolicy(`the policy of ${printable(path)}`, exported);
  return { name: policy.name, start: (machine) => policy.start(machine), source: { file: basename(path), sha256 } };
}

async function defaultExport(path: string): Promise<unknown> {
  try {
    return (await import(pathToFileURL(resolve(path)).href)).default;
  } catch (error) {
    if (error instanceof Error) error.stack = stripVTControlCharacters(error.stack ?? "");
    const place = placeInScript(error);
    const [line] = stripVTControlCharacters(error instanceof Error ? error.message : String(error)).split("\n");
    const message = printable(line.replace(/ at file:\/\/\S+$/, ""));
    throw new InputError(place ? message : `${printable(path)}: ${message}`, place, error);
  }
}
