import assert from "node:assert/strict";
import { ms, oaDecoder, us } from "../../mod.ts";
import { runClient } from "../helpers.ts";

function* oneAtATime(gpu) {
  for (let count = 0; count < 100; count++) yield* gpu.wait(yield* gpu.exec({ duration: us(130) }));
}

const logWith = (settings, options = {}) => runClient(oneAtATime, { ideal: true, settings, ...options }).log;

/** A hundred uniform draws all but surely come within a fifth of each end. */
function assertSpreadUpTo(values, mostNs) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  assert.ok(least >= 0 && least < mostNs / 5 && most > mostNs * 4 / 5 && most <= mostNs, `${least} to ${most}`);
}

Deno.test("late interrupts put off each signal by up to the delay, on every back end", () => {
  for (const platform of ["hsw", "tgl", "adlp"]) {
    const log = logWith({ "fault.interrupt_delay_ns": us(50) }, { platform });
    assertSpreadUpTo(log.map(({ endNs, signalNs }) => signalNs - endNs), us(50));
  }
});

Deno.test("merged interrupts signal at the next multiple of the period", () => {
  for (const { endNs, signalNs } of logWith({ "fault.interrupt_merge_ns": ms(1) })) {
    assert.equal(signalNs, Math.ceil(endNs / ms(1)) * ms(1));
  }
});

Deno.test("a slow GuC starts a batch later by up to the delay of its one message", () => {
  const log = logWith({ "fault.guc_delay_ns": us(50) }, { platform: "adlp" });
  // The first also registers its context.
  assertSpreadUpTo(log.slice(1).map(({ submitNs, startNs }) => startNs - submitNs), us(50));
});

Deno.test("the driver sees through late CSB entries, both within its 10 us of polling and beyond", () => {
  for (const delay of [us(5), us(500)]) assert.deepEqual(logWith({ "fault.csb_delay_ns": delay }), logWith({}));
});

Deno.test("an OA buffer halved seven times overflows with its 512th report", () => {
  const overflows = (reports) => {
    let lost;
    runClient(function* (gpu) {
      const stream = yield* gpu.openPerf({ exponent: 9 });
      yield* gpu.sleep(reports * stream.periodNs);
      const bytes = new Uint8Array(2 ** 18);
      const length = yield* stream.read(bytes);
      lost = oaDecoder("tgl").decode(bytes.subarray(0, length)).some(({ kind }) => kind === "buffer-lost");
    }, { ideal: true, settings: { "fault.oa_buffer_halvings": 7 } });
    return lost;
  };
  assert.deepEqual([overflows(510), overflows(513)], [false, true]);
});
