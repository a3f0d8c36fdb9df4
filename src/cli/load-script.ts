import { createHash } from "node:crypto";
import { basename, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { stripVTControlCharacters } from "node:util";
import type { Workload } from "../run/options.ts";
import { isWorkload } from "../run/plan.ts";
import { InputError } from "../support/errors.ts";
import { printable } from "../support/text.ts";
import { placeInScript, scriptError } from "../workload/script-error.ts";
import { readText } from "./read-text.ts";

export function isScript(path: string): boolean {
  return /\.m?[jt]s$/i.test(path);
}

export function hashOfScript(path: string): string {
  return createHash("sha256").update(readText(path).replace(/\r\n?/g, "\n")).digest("hex");
}

/** Marks a scenario with the script that it came from. */
function fromScript(workload: Workload, path: string): Workload {
  if (workload.kind !== "scenario") return workload;
  return { ...workload, source: { file: basename(path), sha256: hashOfScript(path) } };
}

export async function defaultExport(path: string): Promise<unknown> {
  readText(path);
  try {
    return (await import(pathToFileURL(resolve(path)).href)).default;
  } catch (error) {
    throw importError(error, path);
  }
}

/** Imports a script, and gives the workload that it exports by default. */
export async function loadScript(path: string): Promise<Workload> {
  const exported = await defaultExport(path);
  if (isWorkload(exported)) return fromScript(exported, path);
  throw new InputError(`${printable(path)} exports no scenario; write export default scenario({ clients: { ... } })`);
}

/** The runtime follows a syntax error with lines of source and a stack, and only the first line is the message. */
function importError(error: unknown, path: string): Error {
  if (!(error instanceof Error) || error instanceof InputError) return scriptError(error, `in ${printable(path)}`);
  error.stack = stripVTControlCharacters(error.stack ?? "");
  const place = placeInScript(error);
  const message = stripVTControlCharacters(error.message).split("\n")[0].replace(/ at file:\/\/\S+$/, "");
  return new InputError(`${place ? "" : `${printable(path)}: `}${printable(message)}`, place, error);
}
