import * as v from "npm:valibot@1.6.0";
import { InputError, type Place } from "../support/errors.ts";
import { excerpt, quote, unknownName } from "../support/text.ts";
import { type EngineInfo, KERNELS, type Platform, PLATFORMS } from "./platforms.ts";
import { ENGINE_SETTINGS, isCost, MACHINE_SETTINGS, type SettingSpec } from "./setting-table.ts";

/** Settings by name, such as `{ "rcs0.timeslice_duration_ms": 5, semaphores: false }`. */
export type SettingValues = Readonly<Record<string, number | boolean | string>>;

/** Which machine to simulate. */
export interface MachineOptions {
  /** The GPU; `tgl` by default. */
  readonly platform?: string;
  /** Whose defaults to use: `6.1`, or `6.2` (the default). */
  readonly kernel?: string;
  /** How requests reach the engines; the platform's own by default. */
  readonly backend?: string;
  /** Zero costs and exact timers. A cost given in `settings` still applies. */
  readonly ideal?: boolean;
  /** Changes to the defaults. `rcs0.NAME` is for one engine, and wins over plain `NAME`. */
  readonly settings?: SettingValues;
}

export type MachineSettings = Readonly<Record<keyof typeof MACHINE_SETTINGS, number>>;
export type EngineSettings = Readonly<Record<keyof typeof ENGINE_SETTINGS, number>>;

/** Every choice made and every default filled in. */
export interface Settings {
  readonly platform: Platform;
  readonly kernel: string;
  readonly backend: string;
  readonly ideal: boolean;
  /** What the user changed, by name in sorted order. */
  readonly overrides: Readonly<Record<string, number>>;
  readonly machine: MachineSettings;
  /** In the order of the platform's engines. */
  readonly engines: readonly EngineSettings[];
}

function choose(what: string, given: string | undefined, choices: readonly string[], fallback: string): string {
  const name = given?.trim().toLowerCase() ?? fallback;
  if (choices.includes(name)) return name;
  throw new InputError(`unknown ${what} ${excerpt(name) || '""'}; choose from ${choices.join(", ")}`);
}

export function findPlatform(name: string | undefined): Platform {
  const names = PLATFORMS.map((platform) => platform.name);
  return PLATFORMS[names.indexOf(choose("platform", name, names, "tgl"))];
}

function specsByName(platform: Platform): Map<string, SettingSpec> {
  const perEngine: SettingSpec[] = Object.values(ENGINE_SETTINGS);
  const specs = new Map([...Object.values(MACHINE_SETTINGS), ...perEngine].map((spec) => [spec.name, spec]));
  for (const engine of platform.engines) for (const spec of perEngine) specs.set(`${engine.name}.${spec.name}`, spec);
  return specs;
}

function unknownSetting(name: string, platform: Platform, specs: Map<string, SettingSpec>): string {
  const [, prefix, rest] = /^([a-z]+\d+)\.(.*)$/.exec(name) ?? [];
  const engines: string[] = platform.engines.map((engine) => engine.name);
  if (prefix && !engines.includes(prefix)) {
    return `in setting ${excerpt(name)}: ${unknownName("engine", prefix, engines)}`;
  }
  if (prefix && specs.has(rest)) return `${rest} is one value for the whole machine; leave out "${prefix}."`;
  return unknownName("setting", name, [...specs.keys()], "the settings command lists them all");
}

const SWITCH_WORDS = new Map([["true", 1], ["on", 1], ["yes", 1], ["false", 0], ["off", 0], ["no", 0]]);

function toNumber(value: unknown, spec: SettingSpec): unknown {
  const text = typeof value === "string" || typeof value === "boolean" ? String(value).trim().toLowerCase() : null;
  if (text === null) return value;
  if (spec.unit === "0 or 1" && SWITCH_WORDS.has(text)) return SWITCH_WORDS.get(text);
  return /^(\d+|0x[\da-f]+)$/.test(text) ? Number(text) : value;
}

/** Checks one setting, and gives its proper name and its value as a number. */
export function parseSetting(platform: Platform, key: string, value: unknown, place?: Place): [string, number] {
  const name = key.trim().toLowerCase();
  const specs = specsByName(platform);
  const spec = specs.get(name);
  if (spec === undefined) throw new InputError(unknownSetting(name, platform, specs), place);
  const { min = 0, max, unit } = spec;
  const parsed = v.safeParse(v.pipe(v.number(), v.integer(), v.minValue(min), v.maxValue(max)), toNumber(value, spec));
  if (parsed.success) return [name, parsed.output];
  const expected = unit === "0 or 1"
    ? unit
    : `a whole number from ${min} to ${max}${unit === "count" ? "" : ` (${unit})`}`;
  throw new InputError(`${name} must be ${expected}, not ${quote(value)}`, place);
}

function fill<Key extends string>(
  table: Record<Key, SettingSpec>,
  valueOf: (spec: SettingSpec) => number,
): Record<Key, number> {
  const entries = Object.entries<SettingSpec>(table).map(([key, spec]) => [key, valueOf(spec)]);
  return Object.fromEntries(entries) as Record<Key, number>;
}

export function resolveSettings(options: MachineOptions): Settings {
  const platform = findPlatform(options.platform);
  const kernel = choose("kernel", options.kernel, KERNELS, KERNELS[KERNELS.length - 1]);
  const backend = choose("back end", options.backend, platform.backends, platform.backends[0]);
  const ideal = options.ideal ?? false;
  const given = Object.entries(options.settings ?? {}).map(([key, value]) => parseSetting(platform, key, value));
  const overrides = Object.fromEntries([...new Map(given)].sort(([a], [b]) => a < b ? -1 : 1));

  const valueOf = (spec: SettingSpec, engine?: EngineInfo): number =>
    (engine && overrides[`${engine.name}.${spec.name}`]) ?? overrides[spec.name] ??
      (ideal && isCost(spec) ? 0 : (engine?.render ? spec.renderValue : undefined) ?? spec.value);
  const machine = fill(MACHINE_SETTINGS, valueOf);
  const engines = platform.engines.map((engine) => fill(ENGINE_SETTINGS, (spec) => valueOf(spec, engine)));

  // max_spin_store refuses more than two jiffies.
  const longestSpinNs = Math.floor(2e9 / machine.hz);
  if (engines.some((engine) => engine.busyWaitNs > longestSpinNs)) {
    throw new InputError(`max_busywait_duration_ns must be at most two jiffies: ${longestSpinNs} at hz=${machine.hz}`);
  }
  return { platform, kernel, backend, ideal, overrides, machine, engines };
}
