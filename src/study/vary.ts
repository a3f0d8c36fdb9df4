import { DEFAULT_POLICY } from "../platform/policy-setting.ts";
import type { SettingValues } from "../platform/settings.ts";
import type { RunOptions } from "../run/options.ts";
import type { RunInput } from "../run/result.ts";
import { InputError } from "../support/errors.ts";
import { excerpt, formatCount, nearest, quote } from "../support/text.ts";
import type { PointValues } from "./sweep-result.ts";

export const STUDY_LIMITS = { points: 10_000, runs: 100_000, shards: 100_000 } as const;

/** The keys that are options of a run. Every other key is a setting. */
const OPTION_KEYS = ["clients", "platform", "kernel", "backend"] as const;

export function isOptionKey(key: string): key is typeof OPTION_KEYS[number] {
  return (OPTION_KEYS as readonly string[]).includes(key);
}

/** A key as results spell it. */
export function properKey(key: string): string {
  return key.trim().toLowerCase().replace(/^i915\./, "");
}

/** Every combination, with the last key changing fastest. */
export function combinations<Value>(vary: Readonly<Record<string, readonly Value[]>>): Record<string, Value>[] {
  const axes = Object.entries(vary).map(([key, values]) => [properKey(key), values] as const);
  for (const [index, [key, values]] of axes.entries()) {
    if (/^seeds?$/.test(key)) throw new InputError("every point has the same seeds; choose them with --seeds and -I");
    const meant = nearest(key, OPTION_KEYS) ?? key;
    if (meant !== key) throw new InputError(`cannot vary ${excerpt(key)}; did you mean ${meant}?`);
    if (!Array.isArray(values) || values.length === 0) {
      throw new InputError(`vary takes a list with at least one value for ${excerpt(key)}`);
    }
    if (axes.findIndex(([other]) => other === key) < index) throw new InputError(`${excerpt(key)} is varied twice`);
  }
  const count = axes.reduce((product, [, values]) => product * values.length, 1);
  if (count > STUDY_LIMITS.points) {
    throw new InputError(
      `the varied values make ${formatCount(count)} points, and the limit is ${formatCount(STUDY_LIMITS.points)}`,
    );
  }
  return axes.reduce<Record<string, Value>[]>(
    (points, [key, values]) => points.flatMap((point) => values.map((value) => ({ ...point, [key]: value }))),
    [{}],
  );
}

/** The varied values win over the other options. */
export function withValues(options: RunOptions, values: SettingValues): RunOptions {
  const entries = Object.entries(values);
  const kept = Object.entries(options.settings ?? {}).filter(([key]) => !Object.hasOwn(values, properKey(key)));
  return {
    ...options,
    ...Object.fromEntries(entries.filter(([key]) => isOptionKey(key))),
    settings: Object.fromEntries([...kept, ...entries.filter(([key]) => !isOptionKey(key))]),
  };
}

/** The values as the run understood them: `on` is 1, and `TGL` is `tgl`. */
export function valuesIn(input: RunInput, keys: readonly string[]): PointValues {
  return Object.fromEntries(keys.map((key) => {
    const value = isOptionKey(key) ? input[key] : { policy: DEFAULT_POLICY, ...input.settings }[key];
    if (value === undefined) {
      throw new InputError(`${excerpt(key)} is varied, and one of its values is ${quote(value)}`);
    }
    return [key, value];
  }));
}

/** `clients=4 backend=guc`. */
export function describeValues(values: Readonly<Record<string, unknown>>): string {
  const shown = (value: unknown): string => excerpt(String((value as { name?: string })?.name ?? value));
  return Object.entries(values).map(([key, value]) => `${excerpt(key)}=${shown(value)}`).join(" ");
}
