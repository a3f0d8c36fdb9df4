export { explore } from "./exploration.ts";
export type { Bug, ExploreFailure, ExploreOptions, ExploreResult, ShrunkFailure } from "./types.ts";
