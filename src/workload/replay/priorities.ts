/** `prio` is what a request had when it went in, and may have been lent by one that waited for it. */
import { type CapturedRequest, perTimeline } from "./capture.ts";

type Requests = ReadonlySet<CapturedRequest>;

interface Loan {
  readonly priority: number;
  readonly sinceNs: number;
}

/** Sets `ownPriority`, so that the simulated driver lends the rest at the same moment. `requests` is in order of arrival. */
export function inferOwnPriorities(requests: readonly CapturedRequest[]): void {
  assignOwn(requests, lentPriorities(requests, () => -Infinity), new Set());
  // One that could have been lent its priority may also have had it as its own, and so have lent it sooner.
  const lentAsAssigned = (): Requests => lentPriorities(requests, ({ ownPriority }) => ownPriority);
  const lent = lentAsAssigned();
  const lenders = earlyLenders(requests, lent);
  assignOwn(requests, lent, lenders);
  if (lenders.size > 0) assignOwn(requests, lentAsAssigned(), lenders);
}

function assignOwn(requests: readonly CapturedRequest[], lent: Requests, lenders: Requests): void {
  const showsOwn = (request: CapturedRequest): boolean =>
    request.firstInNs < Infinity && (!lent.has(request) || lenders.has(request));
  for (const own of perTimeline(requests)) {
    let priority = own.find(showsOwn)?.priority ?? 0;
    for (const request of own) {
      if (showsOwn(request)) priority = request.priority!;
      request.ownPriority = Math.floor(Math.min(priority, request.priority!));
    }
  }
}

/** Those whose having a priority from the start is all that explains a rise in what they depend on. */
function earlyLenders(requests: readonly CapturedRequest[], lent: Requests): Requests {
  const lowest = new Map<CapturedRequest["timeline"], number>();
  for (const { timeline, priority } of requests) {
    lowest.set(timeline, Math.min(lowest.get(timeline) ?? Infinity, priority!));
  }
  const rose = (other: CapturedRequest): boolean =>
    other.firstInNs < Infinity && !lent.has(other) && Math.floor(other.priority!) > lowest.get(other.timeline)!;
  return new Set(
    [...lent].filter(({ dependencies, priority, addNs }) =>
      dependencies.some((other) => rose(other) && other.priority === priority && addNs <= other.firstInNs)
    ),
  );
}

function lentPriorities(
  requests: readonly CapturedRequest[],
  ownIfLent: (request: CapturedRequest) => number,
): Set<CapturedRequest> {
  const lent = new Set<CapturedRequest>();
  const loans = new Map<CapturedRequest, Loan>();
  /** What the latest request of a timeline to be looked at passes to the one before it. */
  const passed = new Map<CapturedRequest["timeline"], Loan | undefined>();
  for (const request of requests.toReversed()) {
    const loan = better(loans.get(request), passed.get(request.timeline));
    loans.delete(request);
    passed.set(request.timeline, loan && loan.sinceNs < request.endNs ? loan : undefined);
    if (loan?.priority === request.priority && loan.sinceNs <= request.firstInNs) lent.add(request);
    const priority = lent.has(request) ? ownIfLent(request) : request.priority!;
    const offer = better(loan, { priority, sinceNs: request.addNs });
    for (const other of request.dependencies) loans.set(other, better(loans.get(other), offer)!);
  }
  return lent;
}

function better(a: Loan | undefined, b: Loan | undefined): Loan | undefined {
  if (a === undefined || b === undefined) return a ?? b;
  return (a.priority - b.priority || b.sinceNs - a.sinceNs) > 0 ? a : b;
}
