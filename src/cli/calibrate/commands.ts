import type { CommandLoaders } from "../command.ts";

export const CALIBRATE_COMMANDS: CommandLoaders = {};
