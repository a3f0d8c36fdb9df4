import { InputError } from "../../support/errors.ts";
import { LIMITS } from "../../support/limits.ts";
import { printable } from "../../support/text.ts";
import { statOrNull } from "../output-file.ts";
import { cannotRead, encodingOf, readText } from "../read-text.ts";

/** A sweep's result can be far larger than anything that people write. */
const MOST_BYTES = 500 * 2 ** 20;

function textOf(path: string): string {
  const size = statOrNull(path)?.size ?? 0;
  if (size <= LIMITS.fileBytes) return readText(path);
  if (size > MOST_BYTES) {
    throw new InputError(`${printable(path)} is larger than the limit of ${MOST_BYTES / 2 ** 20} MiB`);
  }
  try {
    const bytes = Deno.readFileSync(path);
    return new TextDecoder(encodingOf(bytes)).decode(bytes);
  } catch (error) {
    throw cannotRead(path, error);
  }
}

export function readJson(path: string): unknown {
  const text = textOf(path);
  try {
    return JSON.parse(text);
  } catch (error) {
    const [, place] = /\((line \d+ column \d+)\)/.exec(String(error)) ?? [];
    const problem = text.trim() === "" ? "is empty" : `is not valid JSON${place ? ` at ${place}` : ""}`;
    throw new InputError(`${printable(path)} ${problem}; give a result as --json wrote it`);
  }
}
