import type { Case } from "./case.ts";
import type { Bug } from "./types.ts";

/** A bug is nothing but settings. They are laid over a case after it has been drawn, so the draw cannot aim at it. */
export const BUGS: Readonly<Record<Bug, Readonly<Record<string, number>>>> = {
  "request-reuse": { "bug.request_reuse": 1 },
  "guc-timeout-overflow": { "bug.guc_timeout_overflow": 1 },
  "oa-tail-race": { oa_tail_cure: 0 },
  "stale-csb": { "bug.stale_csb": 1 },
};

export function withBug(drawn: Case, bug: Bug | null): Case {
  const { machine } = drawn;
  return { ...drawn, machine: { ...machine, settings: { ...machine.settings, ...bug && BUGS[bug] } } };
}
