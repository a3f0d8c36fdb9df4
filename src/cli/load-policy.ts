import { basename } from "node:path";
import { checkPolicy } from "../platform/policy-setting.ts";
import type { Policy } from "../platform/policy.ts";
import { InputError } from "../support/errors.ts";
import { printable } from "../support/text.ts";
import { defaultExport, hashOfScript } from "./load-script.ts";

/** Imports a file, and gives the policy that it exports by default, marked with its source. */
export async function loadPolicy(path: string): Promise<Policy> {
  const source = { file: basename(path), sha256: hashOfScript(path) };
  const exported = await defaultExport(path);
  if (typeof exported !== "object" || exported === null || "kind" in exported) {
    throw new InputError(`${printable(path)} exports no policy; write export default { name, start(machine) { ... } }`);
  }
  const policy = checkPolicy(`the policy of ${printable(path)}`, exported);
  return { name: policy.name, start: (machine) => policy.start(machine), source };
}
