import { readdirSync } from "node:fs";
import { posix } from "node:path";
import { inCheckout } from "./cli/helpers.ts";

export const pages = new Map(
  ["README.md", ...readdirSync(inCheckout("docs")).filter((name) => name.endsWith(".md")).map((name) => `docs/${name}`)]
    .map((path) => [path, Deno.readTextFileSync(inCheckout(path)).replaceAll("\r\n", "\n")]),
);
export const BLOCK = /^```(\w+)\n(.*?)^```$/gms;
export const blocksOf = (text, language) =>
  [...text.matchAll(BLOCK)].filter((match) => match[1] === language).map((match) => match[2]);

/** Each TypeScript example, with a name for its file. */
export const examples = [...pages].flatMap(([page, text]) =>
  blocksOf(text, "ts").map((code, index) => [`${posix.basename(page, ".md")}-${index}.ts`, code])
);
