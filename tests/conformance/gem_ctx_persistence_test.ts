import { ms, seconds } from "../../mod.ts";
import {
  assertBusy,
  assertEndWith,
  assertStarts,
  clientTest,
  eachEngine,
  EXECLISTS,
  fillRing,
  runningSpinner,
  spinner,
  submitEach,
} from "./helpers.ts";

const settings = { preempt_timeout_ms: 50 };
const CLEAN_UP_TIMEOUT = ms(700);

// Upstream closes the context straight after execbuf, so its batch may or may not have started.
const startedOrNot = (engines) => engines.flatMap((engine) => [false, true].map((started) => ({ engine, started })));

function* orphanedSpinner(gpu, { engine, started }, persistent, options = {}) {
  const context = gpu.createContext({ persistent });
  const request = yield* (started ? runningSpinner : spinner)(gpu, { context, engine, ...options });
  context.close();
  return request;
}

clientTest("gem_ctx_persistence@engines-persistence", startedOrNot, function* (gpu, each) {
  const request = yield* orphanedSpinner(gpu, each, true);
  yield* gpu.sleep(CLEAN_UP_TIMEOUT);
  assertBusy([request]);
  request.end();
  yield* assertEndWith(gpu, [request], null, CLEAN_UP_TIMEOUT);
}, { settings });

clientTest("gem_ctx_persistence@engines-queued", eachEngine, function* (gpu, engine) {
  const context = gpu.createContext({ persistent: false });
  const requests = yield* fillRing(gpu, { context, engine, duration: Infinity });
  yield* assertStarts(gpu, requests[0]);
  context.close();
  yield* assertEndWith(gpu, requests, "EIO", CLEAN_UP_TIMEOUT);
}, { settings, allow: "errors" });

clientTest("gem_ctx_persistence@engines-mixed", startedOrNot, function* (gpu, each) {
  const [first, kept, last] = yield* submitEach(
    [false, true, false],
    (persistent) => orphanedSpinner(gpu, each, persistent),
  );
  yield* assertEndWith(gpu, [first, last], "EIO", CLEAN_UP_TIMEOUT);
  yield* gpu.sleep(CLEAN_UP_TIMEOUT);
  assertBusy([kept]);
  kept.end();
  yield* assertEndWith(gpu, [kept], null);
}, { settings, allow: "errors" });

clientTest("gem_ctx_persistence@engines-hostile", startedOrNot, function* (gpu, each) {
  const hog = yield* orphanedSpinner(gpu, each, false, { preemptible: false });
  yield* assertEndWith(gpu, [hog], "EIO", CLEAN_UP_TIMEOUT);
}, { settings, allow: "resets" });

clientTest("gem_ctx_persistence@heartbeat-close", eachEngine, function* (gpu, engine) {
  gpu.set(`${engine}.preempt_timeout_ms`, 250);
  gpu.set(`${engine}.heartbeat_interval_ms`, 0);
  const request = yield* orphanedSpinner(gpu, { engine, started: true }, true);
  yield* assertEndWith(gpu, [request], "EIO", seconds(2));
}, { machines: EXECLISTS, allow: "errors" });
