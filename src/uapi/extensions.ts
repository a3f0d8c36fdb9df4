import { ErrnoError, InputError } from "../support/errors.ts";
import { quote } from "../support/text.ts";
import { knownKeys } from "./arguments.ts";

const LONGEST_CHAIN = 512;

type Handlers<Extension extends { name: string }> = {
  readonly [Name in Extension["name"]]: (extension: Extension & { name: Name }) => void;
};

/** Hands each link of a chain to the handler of its name (i915_user_extensions). */
export function walkExtensions<Extension extends { name: string }>(
  first: unknown,
  fields: readonly string[],
  handlers: Handlers<Extension>,
): void {
  let link = first;
  for (let count = 0; link !== null && link !== undefined; count++) {
    if (count === LONGEST_CHAIN) throw new ErrnoError("E2BIG", `a chain of extensions is over ${LONGEST_CHAIN} long`);
    if (typeof link !== "object") throw new ErrnoError("EFAULT", "a chain of extensions has a bad link");
    if (Array.isArray(link)) throw new InputError("extensions are not a list; each names the one after it as next");
    const extension = link as Extension & { next?: unknown };
    if (!Object.hasOwn(handlers, extension.name)) {
      throw new ErrnoError("EINVAL", `there is no extension named ${quote(extension.name)}`);
    }
    knownKeys(`the extension ${extension.name}`, extension, new Set(["name", "next", ...fields]));
    handlers[extension.name as Extension["name"]](extension);
    link = extension.next;
  }
}
