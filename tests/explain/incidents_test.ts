import assert from "node:assert/strict";
import { ms, seconds } from "../../mod.ts";
import { runClient, runClients } from "../helpers.ts";

const options = { ideal: true, explain: true };
const hog = (gpu) => gpu.exec({ duration: Infinity, preemptible: false });
const arrival = (priority) =>
  function* (gpu) {
    yield* gpu.sleep(seconds(1));
    yield* gpu.exec({ context: gpu.createContext({ priority }) });
  };

Deno.test("a preempt timeout names who asked, who did not yield, and the setting", () => {
  for (const platform of ["skl", "adlp"]) {
    const settings = { preempt_timeout_ms: 640 };
    const { explanation } = runClients({ inference: hog, compositor: arrival(9) }, { ...options, platform, settings });
    assert.deepEqual(explanation.incidents.map(({ text }) => text), [
      "rcs0 reset at 1.640 s: compositor asked to preempt at 1.000 s, and inference did not yield within preempt_timeout_ms=640",
    ]);
    assert.deepEqual(explanation.incidents[0].steps.map(({ atNs }) => atNs), [0, ms(1000), ms(1000), ms(1640)]);
  }
});

Deno.test("an equal's turn comes with the end of a timeslice", () => {
  const { explanation } = runClients({ inference: hog, peer: arrival(0) }, { ...options, platform: "skl" });
  assert.match(explanation.incidents[0].text, /^rcs0 reset at 1.641 s: a timeslice ended with peer waiting at 1.001 s/);
});

Deno.test("a stopped heartbeat lists each rung of the ladder", () => {
  const settings = { heartbeat_interval_ms: 100, preempt_timeout_ms: 0 };
  const [{ cause, setting, steps }] = runClient(hog, { ...options, settings }).explanation.incidents;
  assert.deepEqual([cause, setting], ["heartbeat", "heartbeat_interval_ms=100"]);
  assert.deepEqual(steps.map(({ atNs }) => atNs), [0, 100, 200, 300, 400, 500].map(ms));
});

Deno.test("a hog that is alone is asked to yield by the heartbeat's pulse", () => {
  const [{ cause, text }] = runClient(hog, { ...options, platform: "skl" }).explanation.incidents;
  assert.equal(cause, "preempt timeout");
  assert.match(text, /the heartbeat's pulse asked to preempt/);
});

Deno.test("the watchdog counts from when a request was ready, and not from when it began", () => {
  const { explanation } = runClient(function* (gpu) {
    for (let count = 0; count < 2; count++) yield* gpu.exec({ duration: seconds(15) });
  }, options);
  assert.deepEqual(explanation.incidents.map(({ text }) => text), [
    "request 1 of client (on rcs0) cancelled at 20.000 s: it was ready at 0.000 s, began at 15.000 s, " +
    "and was not complete within request_timeout_ms=20000",
  ]);
});

Deno.test("a fault, the ban that follows and a failed dependency are each told once", () => {
  const { explanation } = runClient(function* (gpu) {
    const context = gpu.createContext({ recoverable: false });
    const after = yield* gpu.exec({ context, batch: [{ work: ms(1) }, { fault: true }] });
    for (let count = 0; count < 3; count++) yield* gpu.exec({ context });
    yield* gpu.exec({ engine: "bcs0", after });
  }, { ...options, settings: { semaphores: 0 } });
  assert.deepEqual(explanation.incidents.map(({ cause }) => cause).sort(), ["ban", "failed dependency", "fault"]);
});
