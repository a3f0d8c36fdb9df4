import type { CommandLoaders } from "../command.ts";

export const EXPLORE_COMMANDS: CommandLoaders = {
  explore: async () => (await import("./explore-command.ts")).exploreCommand,
};
