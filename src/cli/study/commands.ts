import type { CommandLoaders } from "../command.ts";

export const STUDY_COMMANDS: CommandLoaders = {
  sweep: async () => (await import("./sweep-command.ts")).sweepCommand,
  search: async () => (await import("./search-command.ts")).searchCommand,
  compare: async () => (await import("./compare-command.ts")).compareCommand,
  merge: async () => (await import("./merge-command.ts")).mergeCommand,
  verify: async () => (await import("./verify-command.ts")).verifyCommand,
};
