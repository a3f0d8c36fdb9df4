import { InputError } from "../support/errors.ts";
import { LIMITS } from "../support/limits.ts";
import { printable } from "../support/text.ts";
import { type Replay, replay } from "../workload/replay/definition.ts";
import { cannotRead, encodingOf } from "./read-text.ts";

const PIECE_BYTES = 256 * 1024;

/** Reads a piece at a time, since captures reach gigabytes. */
export function readCapture(path: string): Replay {
  return replay(linesOf(path), { file: path });
}

function* linesOf(path: string): Generator<string> {
  let decoder: TextDecoder | undefined;
  let rest = "";
  for (const bytes of piecesOf(path)) {
    decoder ??= new TextDecoder(encodingOf(bytes));
    const text = rest + decoder.decode(bytes, { stream: true });
    if (text.includes("\0")) {
      throw new InputError(`${printable(path)} is not a text file; give what trace-cmd report or perf script prints`);
    }
    // A carriage return at the end of a piece may be half of a line's ending.
    const lines = text.split(/\r\n|\n|\r(?!$)/);
    rest = lines.pop()!;
    yield* lines;
    // The reader refuses such a line, so there is no need to find its end.
    if (rest.length > LIMITS.captureLine) break;
  }
  yield rest;
}

/** Each piece but the last is full, however a pipe delivers it. */
function* piecesOf(path: string): Generator<Uint8Array> {
  try {
    using file = Deno.openSync(path);
    const bytes = new Uint8Array(PIECE_BYTES);
    for (let length = PIECE_BYTES; length === PIECE_BYTES;) {
      length = 0;
      for (let count; length < PIECE_BYTES && (count = file.readSync(bytes.subarray(length))) !== null;) {
        length += count;
      }
      yield bytes.subarray(0, length);
    }
  } catch (error) {
    throw cannotRead(path, error);
  }
}
