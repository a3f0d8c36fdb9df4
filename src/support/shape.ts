import * as v from "npm:valibot@1.6.0";
import { InputError } from "./errors.ts";
import { formatCount, quote, unknownName } from "./text.ts";

export function wholeNumberFrom(min: number, max: number): v.GenericSchema<number> {
  const expected = `a whole number from ${formatCount(min)} to ${formatCount(max)}`;
  return v.pipe(v.number(expected), v.integer(expected), v.minValue(min, expected), v.maxValue(max, expected));
}

export const OPTIONAL_SWITCH: v.GenericSchema = v.optional(v.boolean("true or false"));
export const OPTIONAL_TEXT: v.GenericSchema = v.optional(v.string("text in quotes"));

/** The keys that choose a machine. */
export const MACHINE_SHAPE: v.ObjectEntries = {
  platform: OPTIONAL_TEXT,
  kernel: OPTIONAL_TEXT,
  backend: OPTIONAL_TEXT,
  ideal: OPTIONAL_SWITCH,
  settings: v.optional(v.record(v.string(), v.unknown(), "an object of names and values")),
};

/** Refuses an object with a key or a value that `shape` does not allow. Each schema's message says what it expects. */
export function checkShape(what: string, shape: v.ObjectEntries, value: unknown): void {
  const issue = v.safeParse(v.strictObject(shape), value).issues?.[0];
  if (issue === undefined) return;
  const key = issue.path?.[0].key;
  if (typeof key !== "string") throw new InputError(`${what} must be an object, not ${quote(value)}`);
  if (!Object.hasOwn(shape, key)) throw new InputError(`in ${what}: ${unknownName("key", key, Object.keys(shape))}`);
  if (issue.input === undefined) throw new InputError(`${what} needs ${key}`);
  throw new InputError(`in ${what}: ${key} must be ${issue.message}, not ${quote(issue.input)}`);
}
