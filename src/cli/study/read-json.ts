import { InputError } from "../../support/errors.ts";
import { LIMITS } from "../../support/limits.ts";
import { printable, quote } from "../../support/text.ts";
import { statOrNull } from "../output-file.ts";
import { cannotRead, encodingOf, readText } from "../read-text.ts";

/** A sweep's result can be far larger than anything that people write. */
const MOST_BYTES = 500 * 2 ** 20;

function textOf(path: string): string {
  const size = statOrNull(path)?.size ?? 0;
  const text = size <= LIMITS.fileBytes ? readText(path) : undefined;
  // The replacement character may be the file's own, or stand for bytes of a code page. A pipe has no size.
  if (text !== undefined && (size === 0 || !text.includes("\ufffd"))) return text;
  if (size > MOST_BYTES) {
    throw new InputError(`${printable(path)} is larger than the limit of ${MOST_BYTES / 2 ** 20} MiB`);
  }
  try {
    const bytes = Deno.readFileSync(path);
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch (error) {
    if (!(error instanceof TypeError)) throw cannotRead(path, error);
    throw new InputError(`${printable(path)} is in a legacy code page or is damaged; save it as UTF-8 or UTF-16`);
  }
}

export function readJson(path: string): unknown {
  const text = textOf(path);
  try {
    return JSON.parse(text);
  } catch (error) {
    // The runtime gives either a line or the text around the fault.
    const [, line, around] = /\((line \d+ column \d+)\)|', (?:\.\.\.)?"(.*)"/s.exec(String(error)) ?? [];
    const place = line ? `at ${line}` : around ? `near ${quote(around.replace(/\s+/g, " "))}` : "at its end";
    const problem = text.trim() === "" ? "is empty" : `is not valid JSON ${place}`;
    throw new InputError(`${printable(path)} ${problem}; give a result as --json wrote it`);
  }
}
