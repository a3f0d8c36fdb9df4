import assert from "node:assert/strict";
import { ms } from "../../mod.ts";
import {
  allBut,
  assertBusy,
  assertBusyWaited,
  assertFinishes,
  assertRanInOrder,
  assertStarts,
  assertUnstarted,
  clientTest,
  conformanceTest,
  eachDistinctPair,
  eachEngine,
  endAll,
  runningSpinner,
  settle,
  spinner,
  store,
  submitEach,
} from "./helpers.ts";

const firstAndRest = ([first, ...rest]) => [{ first, rest }];

conformanceTest("gem_exec_schedule@semaphore-user", firstAndRest, (run, { first, rest }) => {
  const result = run(function* (gpu) {
    const shared = gpu.createBuffer();
    const source = yield* spinner(gpu, { engine: first, writes: [shared] });
    const waiters = yield* submitEach(rest, (engine) => spinner(gpu, { engine, writes: [shared] }));
    yield* settle(gpu);

    const context = gpu.createContext();
    yield* assertFinishes(gpu, yield* submitEach(rest, (engine) => gpu.exec({ context, engine })));
    assertBusy([source]);
    assertUnstarted(waiters);
    endAll([source, ...waiters]);
  });
  assertBusyWaited(result, rest);
});

const twoBesideRender = (engines) => [allBut(engines, "rcs0").slice(0, 2)];

conformanceTest("gem_exec_schedule@semaphore-codependency", twoBesideRender, (run, engines) => {
  const result = run(function* (gpu) {
    const [earlier, later] = yield* submitEach(engines, function* (engine) {
      const context = gpu.createContext();
      const link = gpu.createBuffer();
      const source = yield* runningSpinner(gpu, { context, engine, reads: [link] });
      return [source, yield* spinner(gpu, { context, engine: "rcs0", writes: [link] })];
    });
    yield* settle(gpu);

    endAll(later);
    yield* assertFinishes(gpu, later);
    assertRanInOrder(later);
    assertBusy(earlier);
    assertUnstarted([earlier[1]]);
    endAll(earlier);
  });
  assertBusyWaited(result, ["rcs0"]);
});

clientTest("gem_exec_schedule@semaphore-resolve", eachEngine, function* (gpu, engine) {
  const [release, stop, link] = [gpu.createBuffer(), gpu.createBuffer(), gpu.createBuffer()];
  const batch = [{ poll: release }, { store: stop }];
  const poller = yield* gpu.exec({ context: gpu.createContext(), engine, batch, reads: [link] });
  const dependent = yield* gpu.exec({ engine, batch: [{ spin: stop }], writes: [link] });
  yield* assertStarts(gpu, poller);
  assertBusy([poller]);

  const releaser = yield* gpu.exec({ context: gpu.createContext(), engine, batch: store(release) });
  yield* assertFinishes(gpu, [poller, dependent, releaser]);
  assert.ok(poller.endNs >= releaser.endNs);
  assertRanInOrder([poller, dependent]);
});

conformanceTest("gem_exec_schedule@semaphore-noskip", eachDistinctPair, (run, [sourceEngine, engine]) => {
  const result = run(function* (gpu) {
    const [stop, firstLink, secondLink] = [gpu.createBuffer(), gpu.createBuffer(), gpu.createBuffer()];
    const source = yield* spinner(gpu, { engine: sourceEngine, reads: [firstLink] });
    const context = gpu.createContext();
    const stopper = yield* gpu.exec({ context, engine, batch: store(stop), writes: [firstLink], reads: [secondLink] });
    const dependent = yield* gpu.exec({ engine, batch: [{ spin: stop }], writes: [secondLink] });
    yield* gpu.sleep(ms(10));

    source.end();
    yield* assertFinishes(gpu, dependent);
    assertRanInOrder([source, stopper, dependent]);
  });
  assertBusyWaited(result, [engine]);
});
