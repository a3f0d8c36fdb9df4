// A policy of one's own: the request that has run least goes first, so short batches pass long ones with no need to
// know their lengths. Try it with: i915sim run scenarios/hog.ts --set policy=scenarios/policies/least-served.ts
import { ms, type Policy, type PolicyEngine, type PolicyRequest } from "../../mod.ts";

const LEVELS = 4;

/** 0 for the first millisecond of run time, and one more each time that doubles. */
function levelOf(request: PolicyRequest): number {
  return Math.min(LEVELS - 1, Math.floor(Math.log2(1 + request.runNs / ms(1))));
}

const leastServed: Policy = {
  name: "least-served",

  start() {
    // State goes here, so that each run begins afresh.
    const lastEngine = new Map<number, PolicyEngine>();

    return {
      // The lowest rank runs first, and preempts a higher one.
      rank: levelOf,
      rankExpired: levelOf,
      rankAtFront: levelOf,
      preemptBelow: levelOf,

      // Long batches are switched less often.
      sliceNs: (running, settingNs) => settingNs * 2 ** levelOf(running),

      // A balanced context goes back to the engine that it last ran on, if that is free.
      charge(request, _ns, engine) {
        lastEngine.set(request.timeline, engine);
      },
      place(request, choices) {
        const engine = lastEngine.get(request.timeline);
        return engine?.idle && choices.includes(engine) ? engine : undefined;
      },
    };
  },
};

export default leastServed;
