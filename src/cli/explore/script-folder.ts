import { resolve } from "node:path";
import { shellWord } from "../../report/html/shell.ts";
import type { ShrunkFailure } from "../../study/explore/types.ts";
import { InputError } from "../../support/errors.ts";
import { printable } from "../../support/text.ts";
import { OutputFile } from "../output-file.ts";
import { fileProblem } from "../read-text.ts";

/** Where the scripts of failures go. */
export class ScriptFolder {
  readonly #path: string;

  /** Makes the folder now, so that a wrong name is not found out only after a long search. */
  constructor(path: string) {
    this.#path = path;
    try {
      Deno.mkdirSync(path, { recursive: true });
    } catch (error) {
      const problem = error instanceof Deno.errors.AlreadyExists ? "it is a file" : fileProblem(error);
      throw new InputError(`cannot use "${printable(path)}" as a folder: ${problem}`);
    }
  }

  /** Gives the command that replays the failure. A file with other contents, such as an edited script, is kept. */
  save(name: string, { script, flags }: ShrunkFailure): string {
    let path = resolve(this.#path, `${name}.ts`);
    for (let copy = 2; holdsOtherThan(path, script); copy++) path = resolve(this.#path, `${name}-${copy}.ts`);
    const file = new OutputFile(path, [], []);
    try {
      file.write(script);
      file.commit();
    } finally {
      file.discard();
    }
    return ["deno", "run", shellWord(path), ...flags].join(" ");
  }
}

function holdsOtherThan(path: string, text: string): boolean {
  try {
    return Deno.readTextFileSync(path) !== text;
  } catch (error) {
    return error instanceof Deno.errors.IsADirectory;
  }
}
