import { writeAll } from "./output-file.ts";

/** A reader that has gone away, as `head` does, is no error. */
function writeLine(stream: { writeSync(bytes: Uint8Array): number }, text: string): void {
  try {
    writeAll(stream, `${text}\n`);
  } catch (error) {
    if (!(error instanceof Deno.errors.BrokenPipe)) throw error;
  }
}

export function print(text: string): void {
  writeLine(Deno.stdout, text);
}

/** With its last line's end. */
export function asJson(document: unknown): string {
  // JSON leaves C1 controls and direction overrides as they are, and a terminal would obey them.
  const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return `${JSON.stringify(document, null, 2).replace(/[\u007f-\u009f\u202a-\u202e\u2066-\u2069]/g, escape)}\n`;
}

export function printJson(document: unknown): void {
  print(asJson(document).trimEnd());
}

export function printError(text: string): void {
  writeLine(Deno.stderr, text);
}

/** Sends what scripts log to standard error, so that standard output holds one JSON document. */
export function reserveStandardOutput(): void {
  console.log =
    console.info =
    console.debug =
    console.table =
    console.dir =
      console.error;
}
