/** Checks on what scenario code passes. Scripts run without type checking, so the types alone do not protect them. */
import type { PhysicalEngine } from "../driver/engine.ts";
import { type Errno, ErrnoError, InputError } from "../support/errors.ts";
import { quote, unknownName } from "../support/text.ts";

export function wholeNumber(what: string, value: unknown, min: number, max: number): number {
  if (typeof value === "number" && Number.isInteger(value) && value >= min && value <= max) return value;
  throw new InputError(`${what} must be a whole number from ${min} to ${max}, not ${quote(value)}`);
}

export function nanoseconds(what: string, value: unknown): number {
  if (typeof value === "number" && Number.isSafeInteger(value) && value >= 0) return value;
  throw new InputError(
    `${what} must be whole nanoseconds, 0 or more, not ${quote(value)}; us() and ms() round for you`,
  );
}

export function flag(what: string, value: unknown = false): boolean {
  if (typeof value === "boolean") return value;
  throw new InputError(`${what} must be true or false, not ${quote(value)}`);
}

export function list<Item>(what: string, value: readonly Item[]): readonly Item[] {
  if (Array.isArray(value)) return value;
  throw new InputError(`${what} must be a list, not ${quote(value)}; put it in [ ]`);
}

export function knownKeys(what: string, options: unknown, keys: ReadonlySet<string>): void {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    throw new InputError(`${what} must be an object, not ${quote(options)}`);
  }
  for (const key in options) {
    if (!keys.has(key)) throw new InputError(`in ${what}: ${unknownName("key", key, [...keys])}`);
  }
}

export function engineNamed(engines: readonly PhysicalEngine[], name: unknown, errno: Errno): PhysicalEngine {
  const engine = engines.find((candidate) => candidate.name === name);
  if (engine !== undefined) return engine;
  throw new ErrnoError(errno, unknownName("engine", String(name), engines.map((candidate) => candidate.name)));
}

export function engineMask(engines: readonly PhysicalEngine[], what: string, names: readonly string[]): number {
  return list(what, names).reduce((mask, name) => mask | engineNamed(engines, name, "EINVAL").mask, 0);
}
