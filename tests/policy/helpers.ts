import assert from "node:assert/strict";
import { ms } from "../../mod.ts";

export const own = (rules) => ({ name: "mine", start: typeof rules === "function" ? rules : () => rules });
export const under = (policy, settings = {}, more = {}) => ({
  ideal: true,
  settings: { policy, ...settings },
  ...more,
});
export const endsInMs = ({ log }) => log.map((record) => record.endNs / 1e6);
export const near = (actual, expected, within) =>
  assert.ok(Math.abs(actual - expected) <= within, `${actual}, not ${expected}`);

/** A client that submits one batch at a given time. */
export const once = (atMs, durationMs, priority = 0, more = {}) =>
  function* (gpu) {
    yield* gpu.sleep(ms(atMs));
    yield* gpu.exec({ context: gpu.createContext({ priority }), engine: "rcs0", duration: ms(durationMs), ...more });
  };

/** A client that keeps two batches queued on each of its contexts. */
export const busy = (duration, { contexts = 1, priority = 0, fromNs = 0, engine = "rcs0", preemptible = true } = {}) =>
  function* (gpu) {
    yield* gpu.sleep(fromNs);
    const mine = Array.from({ length: contexts }, () => gpu.createContext({ priority, engines: [engine] }));
    const queued = [];
    for (let count = 0;; count++) {
      queued.push(yield* gpu.exec({ context: mine[count % contexts], engine: 0, duration, preemptible }));
      if (queued.length === 2 * contexts) yield* gpu.wait(queued.shift());
    }
  };
