import { isPolicyKey, parsePolicy, POLICY_FILE } from "../platform/policy-setting.ts";
import { findPlatform, type MachineOptions, parseSetting, type SettingValues } from "../platform/settings.ts";
import { InputError } from "../support/errors.ts";
import { quote } from "../support/text.ts";
import { type Argument, type Flag, hasFlag, lastValue } from "./arguments.ts";
import { readText } from "./read-text.ts";

export const MACHINE_FLAGS: readonly Flag[] = [
  { name: "--platform", value: "NAME", help: "The GPU: hsw, bdw, skl, icl, tgl (default), adlp or dg2" },
  { name: "--kernel", value: "VERSION", help: "Whose defaults to use: 6.1 or 6.2 (default)" },
  { name: "--backend", value: "NAME", help: "execlists, execlists-2019, guc or ring; the platform's own by default" },
  { name: "--set", value: "KEY=VALUE", help: "Change a setting; repeatable, and wins over --config" },
  { name: "--config", value: "FILE", help: "Settings as JSON" },
  { name: "--ideal", help: "All costs zero, timers exact" },
];

/** `defaultPlatform` is the one that a scenario asks for. The files that are read are added to `paths`. */
export async function machineOptions(
  parsed: readonly Argument[],
  defaultPlatform?: string,
  paths: string[] = [],
): Promise<MachineOptions> {
  const noted = (path: string): string => {
    if (!paths.includes(path)) paths.push(path);
    return path;
  };
  const platformName = lastValue(parsed, "--platform");
  const platform = findPlatform(platformName ?? defaultPlatform);
  const settings: Record<string, SettingValues[string]> = {};
  for (const { flag, value: path } of parsed) {
    if (flag !== "--config") continue;
    // Loaded late, to keep the JSON parser out of every other run's start-up.
    const { parseConfig } = await import("./config.ts");
    Object.assign(settings, parseConfig(readText(noted(path)), path, platform));
  }
  const fromConfig = new Set(Object.keys(settings));
  for (const { flag, value } of parsed) {
    if (flag !== "--set") continue;
    const equals = value.indexOf("=");
    if (equals < 1) throw new InputError(`--set takes KEY=VALUE, such as timeslice_duration_ms=5, not ${quote(value)}`);
    const [key, text] = [value.slice(0, equals), value.slice(equals + 1)];
    if (isPolicyKey(key)) {
      settings.policy = POLICY_FILE.test(text.trim()) ? text.trim() : parsePolicy(text);
      continue;
    }
    const [name, number] = parseSetting(platform, key, text);
    for (const engine of platform.engines) {
      if (fromConfig.has(`${engine.name}.${name}`)) delete settings[`${engine.name}.${name}`];
    }
    fromConfig.delete(name);
    settings[name] = number;
  }
  if (typeof settings.policy === "string" && POLICY_FILE.test(settings.policy)) {
    settings.policy = await (await import("./load-policy.ts")).loadPolicy(noted(settings.policy));
  }
  return {
    platform: platformName,
    kernel: lastValue(parsed, "--kernel"),
    backend: lastValue(parsed, "--backend"),
    ideal: hasFlag(parsed, "--ideal") || undefined,
    settings,
  };
}
