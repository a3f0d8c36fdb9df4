// When a batch that never yields is reset, worked out from the driver's timers. With exact timers and a batch submitted
// at time 0, the heartbeat ticks at 3, 6, 9, 12 and 15 s.
import assert from "node:assert/strict";
import { ms, seconds } from "../../mod.ts";
import { runClient } from "../helpers.ts";

const [T1, T2, T3, T4, T5] = [3, 6, 9, 12, 15].map(seconds);
const SLICE = ms(1);
const TIMEOUT = ms(640);
const ARRIVAL = ms(1200);
const HOG = { duration: Infinity, preemptible: false };
const PREEMPTION = { scope: "engine", reason: "preemption time out" };
const heartbeat = (engine, scope = "engine") => ({ scope, reason: `stopped heartbeat on ${engine}` });

/** Runs a hog, and at `ARRIVAL` perhaps a second request of the given priority. */
function hang({ engine, hog = HOG, priority = 0, arrival, dependent, boosted, startNs = 0 }, options) {
  return runClient(function* (gpu) {
    yield* gpu.sleep(startNs);
    const request = yield* gpu.exec({ context: gpu.createContext({ priority }), engine, ...hog });
    if (boosted) gpu.boost(request);
    if (arrival === undefined) return;
    yield* gpu.sleepUntil(ARRIVAL);
    yield* gpu.exec({
      context: gpu.createContext({ priority: arrival }),
      engine,
      duration: ms(1),
      after: dependent ? request : [],
    });
  }, { kernel: "6.1", ...options });
}

function resetsAt(name, setUp, machine, atNs, how) {
  Deno.test(`${Object.values(machine).filter((value) => typeof value === "string").join(" ")} ${setUp.engine}: ${name}`, () => {
    const exact = hang(setUp, { ...machine, ideal: true });
    assert.deepEqual(exact.resets, [{
      atNs,
      engine: setUp.engine,
      ...how,
      outcome: "recovered",
      client: 0,
      request: 0,
    }]);
    assert.deepEqual([exact.log[0].error, exact.log[0].endNs], ["EIO", atNs]);
    // At HZ=1000 the timer wheel can make a tick and a preempt timeout 64 ms late each, and a longer one 512 ms.
    // After a late tick, a period of 15 s also reaches into the next whole second.
    const [real, ...others] = hang(setUp, machine).resets;
    const lateNs = real.atNs - atNs;
    assert.ok(lateNs >= 0 && lateNs < ms(atNs > T5 ? 1600 : machine.kernel === "6.2" ? 600 : 135), `${lateNs} ns late`);
    assert.deepEqual([real.scope, real.reason, others], [how.scope, how.reason, []]);
  });
}

function row(machine, engine, [alone, higher, equal], how) {
  resetsAt("alone", { engine }, machine, alone, how);
  resetsAt("a higher priority arrives", { engine, arrival: 1 }, machine, higher, how);
  resetsAt("an equal priority arrives", { engine, arrival: 0 }, machine, equal, how);
  resetsAt("a lower priority arrives", { engine, arrival: -1 }, machine, alone, how);
}

const BY_TIMEOUT = [T2 + SLICE + TIMEOUT, ARRIVAL + TIMEOUT, ARRIVAL + SLICE + TIMEOUT];
// The pulse has waited in the second port since T1, so slices are running when it is raised, and one ends just then.
const BY_RUNNING_SLICE = [T2 + TIMEOUT, ...BY_TIMEOUT.slice(1)];

for (const [platform, engine] of [["skl", "rcs0"], ["icl", "rcs0"], ["tgl", "vcs0"]]) {
  row({ platform }, engine, BY_RUNNING_SLICE, PREEMPTION);
}
for (const [platform, engine] of [["tgl", "rcs0"], ["bdw", "rcs0"], ["bdw", "bcs0"]]) {
  row({ platform }, engine, [T5, T5, T5], heartbeat(engine));
}
row({ platform: "adlp" }, "vcs0", BY_TIMEOUT, PREEMPTION);
for (const [platform, engine] of [["adlp", "rcs0"], ["dg2", "ccs0"]]) {
  row({ platform }, engine, [T5, T5, T5], heartbeat(engine, "gt"));
}
row({ platform: "hsw" }, "rcs0", [T2, T2, T2], heartbeat("rcs0"));
row({ platform: "skl", backend: "execlists-2019" }, "rcs0", [T5, T5, T5], heartbeat("rcs0"));

const SKL = { platform: "skl" };
const engine = "rcs0";
const hard = { batch: [{ hang: true }] };
resetsAt("acknowledges nothing, alone", { engine, hog: hard }, SKL, T1 + TIMEOUT, PREEMPTION);
resetsAt(
  "acknowledges nothing, a low priority arrives",
  { engine, hog: hard, arrival: -9 },
  SKL,
  ARRIVAL + TIMEOUT,
  PREEMPTION,
);
resetsAt("below priority 0", { engine, priority: -1 }, SKL, T2 + TIMEOUT, PREEMPTION);
resetsAt("above priority 0", { engine, priority: 1023 }, SKL, T3 + TIMEOUT, PREEMPTION);
resetsAt("slicing off", { engine }, { ...SKL, settings: { timeslice_duration_ms: 0 } }, T3 + TIMEOUT, PREEMPTION);
resetsAt("lent a priority by a dependent", { engine, arrival: 5, dependent: true }, SKL, T3 + TIMEOUT, PREEMPTION);
resetsAt("boosted for the display", { engine, boosted: true }, SKL, T4 + TIMEOUT, PREEMPTION);
resetsAt("preemption held", { engine, hog: { ...HOG, holdPreemption: true } }, SKL, T5, heartbeat(engine));
resetsAt(
  "ticks fall on whole seconds",
  { engine, priority: -1, startNs: ms(700) },
  SKL,
  T2 + seconds(1) + TIMEOUT,
  PREEMPTION,
);
resetsAt(
  "a higher priority in the same GuC level",
  { engine: "vcs0", priority: 1, arrival: 900 },
  { platform: "adlp" },
  BY_TIMEOUT[2],
  PREEMPTION,
);

const LATER = { platform: "tgl", kernel: "6.2" };
resetsAt("alone", { engine }, LATER, T2 + ms(7500), PREEMPTION);
resetsAt("alone", { engine: "ccs0" }, { platform: "dg2", kernel: "6.2" }, T2 + SLICE + ms(7500), PREEMPTION);
resetsAt(
  "the last period is two preempt timeouts",
  { engine, hog: { ...HOG, holdPreemption: true } },
  { ...LATER, settings: { request_timeout_ms: 0 } },
  T4 + 2 * ms(7500),
  heartbeat(engine),
);

for (const platform of ["skl", "tgl", "dg2"]) {
  Deno.test(`${platform}: a preemptible endless batch lets every pulse through, and is cancelled at 20 s`, () => {
    const { resets, log: [{ error, endNs }] } = hang({ engine, hog: { duration: Infinity } }, {
      platform,
      ideal: true,
    });
    assert.deepEqual([resets, error, endNs], [[], "EINTR", seconds(20)]);
  });
}
