import assert from "node:assert/strict";
import { ms } from "../../mod.ts";
import {
  assertEndWith,
  assertFinishes,
  BEFORE_GEN12,
  clientTest,
  conformanceTest,
  errnoOf,
  MACHINES,
  NO_WATCHDOG,
  ON_LINUX_6_1,
  once,
  range,
  RECOVERY_TIMEOUT,
  runningHog,
  submitEach,
} from "./helpers.ts";

const WHOLE_GPU_RESET_ONLY = { reset: 1, ...NO_WATCHDOG };
/** The render engine's preempt timeout is 7.5 s, 640 ms or off. None of them may reset it alone. */
const OPTIONS = { machines: [...MACHINES, ...BEFORE_GEN12, ...ON_LINUX_6_1], allow: "resets" };

function blameOf(context) {
  const { batchActive, batchPending } = context.resetStats();
  return { batchActive, batchPending };
}

conformanceTest("gem_reset_stats@reset-stats-ctx-render", once, (run, _, { backend }) => {
  // Contexts submit in turn, four to a client. The one that hangs is the third of the second client.
  const HANGING_TURN = 6;
  const expectedBlame = (turn) => ({
    batchActive: turn === HANGING_TURN ? 1 : 0,
    // Under GuC the driver replays every context with work outstanding, and counts that (__guc_reset_context).
    batchPending: backend === "guc" && turn > HANGING_TURN ? 1 : 0,
  });
  const clientFor = (turns) =>
    function* (gpu) {
      const contexts = turns.map(() => gpu.createContext());
      const requests = yield* submitEach(contexts, function* (context, index) {
        yield* gpu.sleepUntil(ms(turns[index]));
        return yield* turns[index] === HANGING_TURN ? runningHog(gpu, { context }) : gpu.exec({ context });
      });
      yield* gpu.sleepUntil(RECOVERY_TIMEOUT);
      yield* assertFinishes(gpu, requests, 0);
      assert.deepEqual(contexts.map(blameOf), turns.map(expectedBlame));
      assert.deepEqual(blameOf(gpu.defaultContext), { batchActive: 0, batchPending: 0 });
    };
  const clients = range(4).map((client) => [`client${client}`, clientFor(range(4).map((index) => 4 * client + index))]);
  run(Object.fromEntries(clients), WHOLE_GPU_RESET_ONLY);
}, OPTIONS);

conformanceTest("gem_reset_stats@reset-count-render", once, (run) =>
  run({
    *root(gpu) {
      assert.deepEqual(gpu.defaultContext.resetStats(), { resetCount: 0, batchActive: 0, batchPending: 0 });
      yield* assertEndWith(gpu, [yield* runningHog(gpu)], "EIO", RECOVERY_TIMEOUT);
      yield* gpu.sleepUntil(RECOVERY_TIMEOUT);
      assert.deepEqual(gpu.defaultContext.resetStats(), { resetCount: 1, batchActive: 1, batchPending: 0 });
    },
    user: {
      privileged: false,
      *run(gpu) {
        yield* gpu.sleepUntil(RECOVERY_TIMEOUT);
        assert.equal(gpu.defaultContext.resetStats().resetCount, 0);
      },
    },
  }, WHOLE_GPU_RESET_ONLY), OPTIONS);

clientTest("gem_reset_stats@ban-ctx-render", once, function* (gpu) {
  const [good, bad] = [gpu.createContext(), gpu.createContext()];
  // No hang takes a minute, so the third falls within the two minutes that earn a ban.
  for (const hangs of [1, 2, 3]) {
    const hog = yield* runningHog(gpu, { context: bad });
    const bystander = yield* gpu.exec({ context: good, duration: ms(1) });
    yield* assertEndWith(gpu, [hog], "EIO", RECOVERY_TIMEOUT);
    yield* assertFinishes(gpu, bystander);
    assert.equal(bystander.runNs, ms(1));
    assert.equal(bad.resetStats().batchActive, hangs);
  }
  assert.equal(yield* errnoOf(() => gpu.exec({ context: bad })), "EIO");
  yield* assertEndWith(gpu, [yield* gpu.exec({ context: good })], null);
  assert.equal(good.resetStats().batchActive, 0);
}, { ...OPTIONS, settings: WHOLE_GPU_RESET_ONLY });
