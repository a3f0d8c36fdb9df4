import { ErrnoError } from "../support/errors.ts";
import { quote } from "../support/text.ts";

const LONGEST_CHAIN = 512;

interface Extension {
  readonly name: string;
  readonly next?: unknown;
}

/** Hands each link of a chain to the handler of its name (i915_user_extensions). */
export function walkExtensions<Link extends Extension>(
  first: unknown,
  handlers: Readonly<Record<Link["name"], (extension: Link) => void>>,
): void {
  let link = first;
  for (let count = 0; link !== null && link !== undefined; count++) {
    if (count === LONGEST_CHAIN) throw new ErrnoError("E2BIG", `a chain of extensions is over ${LONGEST_CHAIN} long`);
    if (typeof link !== "object") throw new ErrnoError("EFAULT", "a chain of extensions has a bad link");
    const extension = link as Link;
    if (!Object.hasOwn(handlers, extension.name)) {
      throw new ErrnoError("EINVAL", `there is no extension named ${quote(extension.name)}`);
    }
    handlers[extension.name as Link["name"]](extension);
    link = extension.next;
  }
}
