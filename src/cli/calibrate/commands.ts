import type { CommandLoaders } from "../command.ts";

export const CALIBRATE_COMMANDS: CommandLoaders = {
  calibrate: async () => (await import("./calibrate-command.ts")).calibrateCommand,
};
