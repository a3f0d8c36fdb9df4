import { basename, dirname, join } from "node:path";
import { InputError } from "../support/errors.ts";
import { LIMITS } from "../support/limits.ts";
import { nearest, printable } from "../support/text.ts";

/** Why a file could not be used, without the runtime's own wording. */
export function fileProblem(error: unknown): string {
  if (error instanceof Deno.errors.NotFound) return "no such file or folder";
  if (error instanceof Deno.errors.IsADirectory) return "it is a folder";
  if (error instanceof Deno.errors.PermissionDenied) return "permission denied";
  const message = error instanceof Error ? error.message : String(error);
  return printable(message.replace(/ \(os error \d+\).*/s, "").toLowerCase());
}

export function cannotRead(path: string, error: unknown): InputError {
  const mend = error instanceof Deno.errors.NotFound ? suggestNeighbour(path) : "";
  return new InputError(`cannot read ${printable(path)}: ${fileProblem(error)}${mend}`);
}

/** Reads a user's file whole. It takes UTF-8 and UTF-16, with or without a byte-order mark. */
export function readText(path: string): string {
  let bytes: Uint8Array;
  try {
    bytes = readUpTo(path, LIMITS.fileBytes + 1);
  } catch (error) {
    throw cannotRead(path, error);
  }
  if (bytes.length > LIMITS.fileBytes) {
    throw new InputError(`${printable(path)} is larger than the limit of ${LIMITS.fileBytes / 2 ** 20} MiB`);
  }
  // Bytes that are not UTF-8 can only be in a comment or in a step that will be refused, so they need no code page.
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes);
  if (text.includes("\0")) throw new InputError(`${printable(path)} is not a text file; save it as UTF-8 or UTF-16`);
  // Joined files keep their marks, and DOS editors end a file with Ctrl-Z.
  return text.replaceAll("\ufeff", "").replace(/\p{Cc}$/u, (last) => last === "\x1a" ? "" : last);
}

/** Reads in pieces, since a pipe has no size to ask for and a device may have no end. */
function readUpTo(path: string, mostBytes: number): Uint8Array {
  using file = Deno.openSync(path);
  let bytes = new Uint8Array(64 * 1024);
  let length = 0;
  for (let count; length < mostBytes && (count = file.readSync(bytes.subarray(length))) !== null;) {
    if ((length += count) < bytes.length) continue;
    const larger = new Uint8Array(Math.min(4 * length, mostBytes));
    larger.set(bytes);
    bytes = larger;
  }
  return bytes.subarray(0, length);
}

/** Without a mark, UTF-16 shows by the zero byte in the first character, which is ASCII in every format read here. */
export function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || (first === 0 && second > 0) ? "utf-16be" : "utf-8";
}

function suggestNeighbour(path: string): string {
  try {
    const guess = nearest(basename(path), [...Deno.readDirSync(dirname(path))].map((entry) => entry.name).sort());
    return guess === undefined ? "" : `; did you mean ${printable(join(dirname(path), guess))}?`;
  } catch {
    return "";
  }
}
