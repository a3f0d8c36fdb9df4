import { excerpt, quote } from "../support/text.ts";

/** A place where two results differ. */
export interface Difference {
  /** Such as `clients[0].missed`. */
  readonly path: string;
  /** What the first has there; null for nothing. */
  readonly a: unknown;
  /** What the second has. */
  readonly b: unknown;
}

const isObject = (value: unknown): value is Record<string, unknown> => typeof value === "object" && value !== null;

/** Every leaf at which two JSON values differ. The order of keys does not count. */
export function* differences(a: unknown, b: unknown, path = ""): Generator<Difference> {
  if (!isObject(a) || !isObject(b) || Array.isArray(a) !== Array.isArray(b)) {
    if (a !== b) yield { path, a: a ?? null, b: b ?? null };
    return;
  }
  const own = (object: Record<string, unknown>, key: string): unknown =>
    Object.hasOwn(object, key) ? object[key] : undefined;
  for (const key of new Set([...Object.keys(a), ...Object.keys(b)])) {
    const inner = Array.isArray(a) ? `${path}[${key}]` : path === "" ? key : `${path}.${key}`;
    yield* differences(own(a, key), own(b, key), inner);
  }
}

/** `input.seeds is 5 there and 10 here`. */
export function describeDifference({ path, a, b }: Difference, inA: string, inB: string): string {
  const shown = (value: unknown): string => value === null ? "absent" : quote(value);
  return `${excerpt(path)} is ${shown(a)} ${inA} and ${shown(b)} ${inB}`;
}
