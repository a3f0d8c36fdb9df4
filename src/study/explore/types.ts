/** A fault from the driver's history that can be put back. */
export type Bug = "request-reuse" | "guc-timeout-overflow" | "oa-tail-race" | "stale-csb";

/** For `explore`. */
export interface ExploreOptions {
  /** `--seeds`: how many cases to run. */
  readonly seeds: number;
  /** `-I`: the first case's seed; 1 by default. */
  readonly firstSeed?: number;
  /** `--bug`: run the same cases on a driver that has this fault. */
  readonly bug?: Bug;
}

/** A failure made small. */
export interface ShrunkFailure {
  /** The text of a scenario script that fails in the same way. */
  readonly script: string;
  /** The flags to run it with. */
  readonly flags: readonly string[];
  /** The error that it then gives. */
  readonly message: string;
  /** How many calls its clients make. */
  readonly calls: number;
}

/** A case that failed. */
export interface ExploreFailure {
  /** The case's seed. */
  readonly seed: number;
  /** The invariant's name; or `deadlock`, `starvation` or `time-stands-still`; or `crash` for any other error. */
  readonly invariant: string;
  /** The error. */
  readonly message: string;
  /** For the first failure of each invariant. */
  readonly shrunk?: ShrunkFailure;
}

/** What `explore` found. */
export interface ExploreResult {
  /** The version of this layout. */
  readonly format: 1;
  /** The version of i915sim. Another may draw other cases from the same seeds. */
  readonly version: string;
  /** The first case's seed. */
  readonly firstSeed: number;
  /** The fault that was put back, or null. */
  readonly bug: Bug | null;
  /** How many cases ran. */
  readonly runs: number;
  /** The requests that their clients submitted. */
  readonly requests: number;
  /** For each situation, such as `preemption` or `OA overflow`, how many cases reached it. */
  readonly coverage: Readonly<Record<string, number>>;
  /** The seeds of cases that were given up after 20 million events, having neither finished nor failed. */
  readonly undecided: readonly number[];
  /** In order of seed. */
  readonly failures: readonly ExploreFailure[];
}
