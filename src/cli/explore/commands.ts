import type { CommandLoaders } from "../command.ts";

export const EXPLORE_COMMANDS: CommandLoaders = {};
