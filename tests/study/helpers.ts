import assert from "node:assert/strict";
import { InputError, scenario, us, wsim } from "../../mod.ts";
import { thrownBy } from "../helpers.ts";

export const JITTERY = wsim("1.RCS.500-1500.0.1");

/** Its runs, in the order that they are made, are one batch of each of these lengths; null throws. */
export function scripted(durationsUs) {
  const left = [...durationsUs];
  return scenario({
    clients: {
      *job(gpu) {
        const duration = left.shift();
        if (duration === null) throw new Error("no luck");
        yield* gpu.wait(yield* gpu.exec({ duration: us(duration) }));
      },
    },
  });
}

export function assertNear(actual, expected, tolerance) {
  assert.ok(Math.abs(actual - expected) <= tolerance, `${actual} is not within ${tolerance} of ${expected}`);
}

export function assertRefused(action, message) {
  const error = thrownBy(action);
  assert.ok(error instanceof InputError, error.stack);
  assert.match(error.message, message);
}
