import * as v from "npm:valibot@1.6.0";
import { type Errno, InputError, type Place } from "../support/errors.ts";
import { excerpt, quote, unknownName } from "../support/text.ts";
import { type Features, featuresOf } from "./features.ts";
import { type Kernel, KERNELS } from "./kernels.ts";
import { type BackendName, type Platform, PLATFORMS } from "./platforms.ts";
import { DEFAULT_POLICY, isPolicyKey, nameOfPolicy, parsePolicy, type PolicyChoice } from "./policy-setting.ts";
import type { Policy } from "./policy.ts";
import { isCost, type SettingSpec } from "./setting-spec.ts";
import { ENGINE_SETTINGS, MACHINE_SETTINGS } from "./setting-table.ts";

/** Settings by name, such as `{ "rcs0.timeslice_duration_ms": 5, semaphores: false, policy: "fair" }`. */
export type SettingValues = Readonly<Record<string, number | boolean | string | Policy>>;

/** Which machine to simulate. */
export interface MachineOptions {
  /** The GPU: `hsw`, `bdw`, `skl`, `icl`, `tgl` (the default), `adlp` or `dg2`. */
  readonly platform?: string;
  /** Whose defaults to use: `6.1`, or `6.2` (the default). */
  readonly kernel?: string;
  /** How requests reach the engines: `execlists`, `execlists-2019`, `guc` or `ring`; the platform's own by default. */
  readonly backend?: string;
  /** Zero costs and exact timers. A cost given in `settings` still applies. */
  readonly ideal?: boolean;
  /** Changes to the defaults. `rcs0.NAME` is for one engine, and wins over plain `NAME`. */
  readonly settings?: SettingValues;
}

/** Each run has its own, and a write to sysfs changes them in place. */
export type MachineSettings = Record<keyof typeof MACHINE_SETTINGS, number>;
export type EngineSettings = Record<keyof typeof ENGINE_SETTINGS, number>;

/** Every choice made and every default filled in. */
export interface Settings {
  readonly platform: Platform;
  readonly kernel: Kernel;
  readonly backend: BackendName;
  readonly features: Features;
  readonly ideal: boolean;
  readonly policy: PolicyChoice;
  /** The numbers that the user changed, by name in sorted order. */
  readonly overrides: Readonly<Record<string, number>>;
  readonly machine: MachineSettings;
  /** In the order of the platform's engines. */
  readonly engines: readonly EngineSettings[];
  /** What each engine had before the user's changes. */
  readonly engineDefaults: readonly Readonly<EngineSettings>[];
  /** For each built-in default that was too large, its name. */
  readonly clamped: readonly string[];
  readonly warnings: readonly string[];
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
  if (isPolicyKey(name)) return "policy is fixed for the run and is not a number; give it in the run's settings";
  if (prefix && (specs.has(rest) || isPolicyKey(rest))) {
    return `${rest} is one value for the whole machine; leave out "${prefix}."`;
  }
  return unknownName("setting", name, [...specs.keys(), "policy"], "the settings command lists them all");
}

const SWITCH_WORDS = new Map([["true", 1], ["on", 1], ["yes", 1], ["y", 1], ["n", 0], ["false", 0], ["off", 0], [
  "no",
  0,
]]);

function toNumber(value: unknown, spec: SettingSpec): unknown {
  const text = typeof value === "string" || typeof value === "boolean" ? String(value).trim().toLowerCase() : null;
  if (text === null) return value;
  if (spec.unit === "0 or 1" && SWITCH_WORDS.has(text)) return SWITCH_WORDS.get(text);
  return /^(\d+|0x[\da-f]+)$/.test(text) ? Number(text) : value;
}

/** The proper name of a setting. A module parameter may be written as on the kernel's command line. */
export function settingName(platform: Platform, key: string, place?: Place): string {
  const name = key.trim().toLowerCase().replace(/^i915\./, "");
  const specs = specsByName(platform);
  if (specs.has(name)) return name;
  throw new InputError(unknownSetting(name, platform, specs), place);
}

/** Checks one setting, and gives its proper name and its value as a number. */
export function parseSetting(platform: Platform, key: string, value: unknown, place?: Place): [string, number] {
  const name = settingName(platform, key, place);
  const spec = specsByName(platform).get(name)!;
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
  valueOf: (spec: SettingSpec, key: Key) => number,
): Record<Key, number> {
  const entries = Object.entries<SettingSpec>(table).map(([key, spec]) => [key, valueOf(spec, key as Key)]);
  return Object.fromEntries(entries) as Record<Key, number>;
}

function findBackend(platform: Platform, given: string | undefined): BackendName {
  const known = [...new Set(PLATFORMS.flatMap((each) => each.backends))].sort();
  const backend = choose("back end", given, known, platform.backends[0]) as BackendName;
  if (platform.backends.includes(backend)) return backend;
  const others = PLATFORMS.filter((each) => each.backends.includes(backend)).map((each) => each.name);
  throw new InputError(
    `${platform.name} has no ${backend} back end; choose from ${platform.backends.join(", ")}, ` +
      `or for ${backend} a platform from ${others.join(", ")}`,
  );
}

function findPolicy(given: unknown, platform: Platform, backend: BackendName): PolicyChoice {
  const policy = given === undefined ? DEFAULT_POLICY : parsePolicy(given);
  if (policy === DEFAULT_POLICY || backend === "execlists") return policy;
  const mend = platform.backends.includes("execlists") ? "--backend execlists" : "a platform that has it, such as tgl";
  throw new InputError(
    `policy ${excerpt(nameOfPolicy(policy))} needs the execlists back end, and this is ${platform.name} with ` +
      `${backend}; choose ${mend}`,
  );
}

export function resolveSettings(options: MachineOptions): Settings {
  const platform = findPlatform(options.platform);
  const kernelNames = KERNELS.map((each) => each.name);
  const kernel = KERNELS[kernelNames.indexOf(choose("kernel", options.kernel, kernelNames, kernelNames.at(-1)!))];
  const backend = findBackend(platform, options.backend);
  const ideal = options.ideal ?? false;
  const entries = Object.entries(options.settings ?? {});
  const policy = findPolicy(entries.findLast(([key]) => isPolicyKey(key))?.[1], platform, backend);
  const given = entries.filter(([key]) => !isPolicyKey(key)).map(([key, value]) => parseSetting(platform, key, value));
  const overrides = Object.fromEntries([...new Map(given)].sort(([a], [b]) => a < b ? -1 : 1));

  const tableValue = (spec: SettingSpec, render: boolean): number =>
    ideal && isCost(spec) ? 0 : kernel.defaults[spec.name] ?? (render ? spec.renderValue : undefined) ?? spec.value;
  const machine = fill(MACHINE_SETTINGS, (spec) => overrides[spec.name] ?? tableValue(spec, false));
  const features = featuresOf(backend, platform, machine.vgpu === 1);
  const clamped: string[] = [];
  const engineDefaults = platform.engines.map((engine) => {
    const builtIn: Partial<EngineSettings> = {
      heartbeatMs: machine.builtInHeartbeatMs,
      preemptTimeoutMs:
        machine[platform.computeTimeout && engine.render ? "builtInComputeTimeoutMs" : "builtInPreemptTimeoutMs"],
      timesliceMs: machine.builtInTimesliceMs,
    };
    return fill(ENGINE_SETTINGS, (spec, key) => {
      const value = builtIn[key] ?? tableValue(spec, engine.render);
      if (!isGucPolicy(key) || value <= features.longestPolicyMs) return value;
      clamped.push(spec.name);
      return features.longestPolicyMs;
    });
  });

  const warnings = new Set<string>();
  const engines = platform.engines.map((engine, index) =>
    fill(ENGINE_SETTINGS, (spec, key) => {
      const value = overrides[`${engine.name}.${spec.name}`] ?? overrides[spec.name];
      if (value === undefined) return engineDefaults[index][key];
      const refusal = refusalOf(key, value, features, machine.hz);
      if (refusal?.errno === "ENOENT") {
        warnings.add(`${refusal.reason} on ${platform.name} with ${backend}; it has no effect`);
      } else if (refusal) throw new InputError(`${refusal.reason} (${refusal.errno})`);
      return value;
    })
  );
  return {
    platform,
    kernel,
    backend,
    features,
    ideal,
    policy,
    overrides,
    machine,
    engines,
    engineDefaults,
    clamped,
    warnings: [...warnings],
  };
}

function isGucPolicy(key: keyof EngineSettings): boolean {
  return key === "timesliceMs" || key === "preemptTimeoutMs";
}

/** Why the driver would refuse a write to an engine's sysfs file, if it would (sysfs_engines.c). */
export function refusalOf(
  key: keyof EngineSettings,
  value: number,
  features: Features,
  hz: number,
): { errno: Errno; reason: string } | null {
  const { name } = ENGINE_SETTINGS[key];
  if ((key === "timesliceMs" && !features.timeslices) || (key === "preemptTimeoutMs" && !features.preemptTimeout)) {
    return { errno: "ENOENT", reason: `there is no ${name}` };
  }
  if (isGucPolicy(key) && value > features.longestPolicyMs) {
    return {
      errno: "EINVAL",
      reason: `${name}=${value} is beyond GuC's limit of ${features.longestPolicyMs} ms (100 s)`,
    };
  }
  if (key === "heartbeatMs" && value === 0 && !features.preemption) {
    return {
      errno: "ENODEV",
      reason: `${name} cannot be 0 on engines that cannot preempt; set enable_hangcheck=0 instead`,
    };
  }
  const longestSpinNs = Math.floor(2e9 / hz);
  if (key === "busyWaitNs" && value > longestSpinNs) {
    return { errno: "EINVAL", reason: `${name} must be at most two jiffies: ${longestSpinNs} at hz=${hz}` };
  }
  return null;
}
