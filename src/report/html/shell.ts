import { printable } from "../../support/text.ts";

/** A word that a shell reads back unchanged. Unprintable characters need the `$'...'` of bash and zsh. */
export function shellWord(word: string): string {
  if (/^[\w@%+:,./-][\w@%+=:,./-]*$/.test(word)) return word;
  if (printable(word) === word) return `'${word.replaceAll("'", "'\\''")}'`;
  const bytes = (character: string): string =>
    [...new TextEncoder().encode(character)].map((byte) => `\\x${byte.toString(16).padStart(2, "0")}`).join("");
  const escaped = [...word].map((each) => printable(each) !== each ? bytes(each) : each.replace(/['\\]/, "\\$&"));
  return `$'${escaped.join("")}'`;
}
