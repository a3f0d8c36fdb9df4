import { ms, seconds } from "../../mod.ts";
import { assertBusy, assertEndWith, clientTest, eachClass, once, runningSpinner, submitEach } from "./helpers.ts";

const OPTIONS = { settings: { request_timeout_ms: 1000 }, allow: "errors" };

function* assertCancelledOnTime(gpu, spinners) {
  yield* gpu.sleepUntil(ms(999));
  assertBusy(spinners);
  yield* assertEndWith(gpu, spinners, "EINTR", seconds(4));
}

clientTest("gem_watchdog@default-physical", once, function* (gpu) {
  yield* assertCancelledOnTime(gpu, yield* submitEach(gpu.engines, (engine) => runningSpinner(gpu, { engine })));
}, OPTIONS);

clientTest("gem_watchdog@default-virtual", once, function* (gpu) {
  // As many balanced contexts for each class as it has engines.
  const slots = eachClass(gpu.engines).flatMap((siblings) => siblings.map(() => ({ balance: siblings })));
  const spinners = yield* submitEach(
    slots,
    (slot) => runningSpinner(gpu, { context: gpu.createContext({ engines: [slot] }) }),
  );
  yield* assertCancelledOnTime(gpu, spinners);
}, OPTIONS);
