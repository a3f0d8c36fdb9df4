/** `prio` is what a request had when it went in, and may have been lent by one that waited for it. */
import { type CapturedRequest, perTimeline } from "./capture.ts";

interface Loan {
  readonly priority: number;
  readonly sinceNs: number;
}

/** Sets `ownPriority`, so that the simulated driver lends the rest at the same moment. `requests` is in order of arrival. */
export function inferOwnPriorities(requests: readonly CapturedRequest[]): void {
  const lent = lentPriorities(requests);
  const showsOwn = (request: CapturedRequest): boolean => request.firstInNs < Infinity && !lent.has(request);
  for (const own of perTimeline(requests)) {
    let priority = own.find(showsOwn)?.priority ?? 0;
    for (const request of own) {
      if (showsOwn(request)) priority = request.priority!;
      request.ownPriority = Math.floor(Math.min(priority, request.priority!));
    }
  }
}

function lentPriorities(requests: readonly CapturedRequest[]): Set<CapturedRequest> {
  const lent = new Set<CapturedRequest>();
  const loans = new Map<CapturedRequest, Loan>();
  /** What the latest request of a timeline to be looked at passes to the one before it. */
  const passed = new Map<CapturedRequest["timeline"], Loan | undefined>();
  for (const request of requests.toReversed()) {
    const loan = better(loans.get(request), passed.get(request.timeline));
    loans.delete(request);
    passed.set(request.timeline, loan && loan.sinceNs < request.endNs ? loan : undefined);
    if (loan?.priority === request.priority && loan.sinceNs <= request.firstInNs) lent.add(request);
    const offer = lent.has(request) ? loan : better(loan, { priority: request.priority!, sinceNs: request.addNs });
    for (const other of request.dependencies) loans.set(other, better(loans.get(other), offer)!);
  }
  return lent;
}

function better(a: Loan | undefined, b: Loan | undefined): Loan | undefined {
  if (a === undefined || b === undefined) return a ?? b;
  return (a.priority - b.priority || b.sinceNs - a.sinceNs) > 0 ? a : b;
}
