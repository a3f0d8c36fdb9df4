/**
 * Haswell's video ring, which all clients share. It has 16,320 bytes to give. A request takes 440 and frees all before
 * its 24th, and needs 856 free, since its breadcrumb of 416 is reserved twice (__i915_request_create).
 *
 * So 28 requests leave 4,000 bytes, which is under a page. The 11th is the first whose end leaves over half the ring
 * (eb_throttle): 8,424 bytes, which are enough for 18 more.
 */
import assert from "node:assert/strict";
import { ms, us } from "../../mod.ts";
import { runClients, runIdeal, thrownBy } from "../helpers.ts";

const RING = { platform: "hsw", ideal: true };
const BATCH = { engine: "vcs0", duration: us(100) };

/** Each client makes one call. Gives when each call returned, in microseconds, and its error if it had one. */
function returns(copies, { before = function* () {}, options = () => ({}), ...runOptions } = {}) {
  const ends = [];
  let next = 0;
  function* run(gpu) {
    const index = next++;
    yield* before(gpu, index);
    try {
      yield* gpu.exec({ ...BATCH, ...options(index) });
      ends[index] = gpu.now / 1000;
    } catch (error) {
      ends[index] = `${error.errno} ${gpu.now / 1000}`;
    }
  }
  runClients({ client: { copies, run } }, { ...RING, ...runOptions });
  return ends;
}

const alarmFor = (victim, atNs) => ({
  *before(gpu, index) {
    if (index === victim) gpu.alarm(atNs);
    yield* gpu.sleep(0);
  },
});

Deno.test("a throttled call goes on once, and after that waits only for its own bytes, in turn", () => {
  assert.deepEqual(returns(49), [...Array(28).fill(0), ...Array(18).fill(1100), 1200, 1300, 1400]);
});

Deno.test("a signal takes a call out of the queue for the ring, and the next moves up", () => {
  assert.deepEqual(returns(49, alarmFor(47, us(1150))).slice(46), [1200, "EINTR 1150", 1300]);
});

Deno.test("a signal to the call that has the ring's lock passes the lock on", () => {
  assert.deepEqual(returns(49, alarmFor(46, us(1150))).slice(46), ["EINTR 1150", 1200, 1300]);
});

Deno.test("a non-blocking call waits for the ring's lock, and only then finds the ring full", () => {
  const ends = returns(49, {
    before: (gpu, index) => gpu.sleep(index === 48 ? us(1150) : 0),
    options: (index) => ({ nonBlocking: index === 48 }),
  });
  assert.deepEqual(ends.slice(46), [1200, 1300, "EWOULDBLOCK 1300"]);
});

Deno.test("a request's events do not grow with the number of clients that wait for the ring", () => {
  const [few, many] = [100, 800].map((clients) => {
    const { events, requests } = runIdeal("1.VCS.100.0.1", { ...RING, clients, repeat: 1600 / clients });
    return events / requests;
  });
  assert.ok(many < 1.5 * few, `${few} and ${many}`);
});

Deno.test("a deadlock names the client that holds the ring's lock, and what it waits for", () => {
  let next = 0;
  function* run(gpu) {
    // The 12th is the one that the 47th waits for.
    yield* gpu.exec(next++ === 11 ? { engine: "vcs0", batch: [{ hang: true }] } : BATCH);
  }
  function* late(gpu) {
    yield* gpu.sleep(ms(2));
    yield* gpu.exec(BATCH);
  }
  const settings = { enable_hangcheck: 0, request_timeout_ms: 0 };
  const { message } = thrownBy(() => runClients({ late, client: { copies: 47, run } }, { ...RING, settings }));
  assert.match(
    message,
    /late has filled its ring, and waits for its turn at the ring,\s+which client#46 holds as it waits for request 0 of client#11 /,
  );
});
