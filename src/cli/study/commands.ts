import type { CommandLoaders } from "../command.ts";

export const STUDY_COMMANDS: CommandLoaders = {};
