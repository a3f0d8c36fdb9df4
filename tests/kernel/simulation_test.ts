import assert from "node:assert/strict";
import fc from "fast-check";
import { Condition, Simulation, TimeError } from "../../src/kernel/mod.ts";

Deno.test("timers fire as a sorted list would, under any arming, re-arming and cancelling", () => {
  const operation = fc.record({
    action: fc.constantFrom("arm", "arm", "arm", "armIfIdle", "cancel", "step"),
    timer: fc.nat(149),
    delay: fc.oneof(fc.nat(3), fc.nat(1000), fc.constant(2 ** 40)),
  });
  fc.assert(
    fc.property(fc.array(operation, { maxLength: 600, size: "max" }), (operations) => {
      const sim = new Simulation();
      const fired = [];
      const timers = Array.from({ length: 150 }, (_, index) => sim.timer(() => fired.push([index, sim.now])));
      const expected = [];
      let pending = [];
      const stepModel = () => expected.push(...pending.sort((a, b) => a[1] - b[1]).splice(0, 1));
      for (const { action, timer, delay } of operations) {
        const armed = pending.some(([index]) => index === timer);
        assert.equal(timers[timer].armed, armed);
        if (action === "step") {
          stepModel();
          sim.step();
          continue;
        }
        if (action !== "armIfIdle" || !armed) {
          pending = pending.filter(([index]) => index !== timer);
          if (action !== "cancel") pending.push([timer, sim.now + delay]);
        }
        timers[timer][action === "arm" ? "armAfter" : action](delay);
      }
      assert.equal(sim.pending, pending.length);
      while (pending.length > 0) stepModel();
      sim.run();
      assert.deepEqual(fired, expected);
      assert.equal(sim.events, expected.length);
    }),
    { seed: 1, numRuns: 150 },
  );
});

Deno.test("thousands of timers at every scale fire in order of time, and then of arming", () => {
  for (const [count, bits] of [[40, 4], [60, 20], [3000, 2], [3000, 9], [3000, 17], [3000, 34], [500, 44]]) {
    const sim = new Simulation(bits);
    const random = sim.random("test");
    const due = new Map();
    let armings = 0;
    let last = [0, 0];
    const arm = (timer) => {
      const delayNs = Math.floor(random.float() * 2 ** random.between(bits / 2 | 0, bits));
      timer.armAfter(delayNs);
      due.set(timer, [sim.now + delayNs, ++armings]);
    };
    const any = () => timers[random.between(0, count - 1)];
    const timers = Array.from({ length: count }, (_, index) =>
      sim.timer(() => {
        const [atNs, order] = due.get(timers[index]);
        assert.ok(atNs === sim.now && (atNs > last[0] || (atNs === last[0] && order > last[1])));
        last = [atNs, order];
        due.delete(timers[index]);
        if (armings > 20_000) return;
        for (let more = random.between(0, 3); more > 0; more--) arm(any());
        const cancelled = any();
        cancelled.cancel();
        due.delete(cancelled);
      }));
    timers.forEach(arm);
    while (armings <= 20_000) {
      sim.runUntil(sim.now + random.between(0, 2 ** (bits - 2)));
      assert.ok([...due.values()].every(([atNs]) => atNs > sim.now));
      for (let more = 0; more < count / 4; more++) arm(any());
    }
    sim.run();
    assert.equal(due.size, 0);
  }
});

Deno.test("runUntil includes its end, and leaves later events pending", () => {
  const sim = new Simulation();
  const fired = [];
  for (const at of [10, 20, 21]) sim.timer(() => fired.push(at)).armAt(at);
  sim.runUntil(20);
  assert.deepEqual([fired, sim.pending], [[10, 20], 1]);
  sim.runUntil(500);
  assert.deepEqual([sim.now, sim.step()], [500, false]);
});

Deno.test("a time in the past, a fraction and a time beyond 104 days are refused", () => {
  const sim = new Simulation();
  sim.runUntil(10);
  const timer = sim.timer(() => {});
  assert.throws(() => timer.armAt(9), /in the past/);
  assert.throws(() => timer.armAfter(-1), /in the past/);
  assert.throws(() => timer.armAfter(0.5), /not a whole number/);
  assert.throws(() => timer.armAfter(NaN), TimeError);
  assert.throws(() => timer.armAt(2 ** 53), /104 days/);
  assert.equal(timer.armed, false);
  timer.armAt(2 ** 53 - 1);
  sim.run();
  assert.equal(sim.now, 2 ** 53 - 1);
  assert.throws(() => timer.armAfter(1), /104 days/);
});

Deno.test("processes sleep, wait on conditions in order of arrival, and join", () => {
  const sim = new Simulation();
  const bell = new Condition();
  const seen = [];
  function* listener(name, arrivesAt) {
    yield arrivesAt;
    yield bell;
    seen.push([name, sim.now]);
  }
  const second = sim.spawn(listener("second", 2));
  const first = sim.spawn(listener("first", 1));
  sim.spawn(listener("too late", 6));
  sim.spawn(function* () {
    yield 5;
    bell.notify(10);
    yield second;
    yield first;
    seen.push(["joined", sim.now]);
  }());
  sim.run();
  assert.deepEqual(seen, [["first", 15], ["second", 15], ["joined", 15]]);
});

Deno.test("an interrupt cuts a wait short, and the condition no longer wakes the process", () => {
  const sim = new Simulation();
  const bell = new Condition();
  const woke = [];
  const process = sim.spawn(function* () {
    for (const wait of [bell, 100, 100]) {
      yield wait;
      woke.push(sim.now);
    }
  }());
  sim.timer(() => process.interrupt()).armAt(3);
  sim.timer(() => bell.notify()).armAt(50);
  sim.timer(() => process.interrupt()).armAt(110);
  sim.run();
  assert.deepEqual(woke, [3, 103, 110]);
});

Deno.test("whichever subscription is taken back, the others wake once and in order", () => {
  for (const leaver of [0, 1, 2]) {
    const sim = new Simulation();
    const bell = new Condition();
    const woke = [];
    const timers = [0, 1, 2, 3].map((number) => sim.timer(() => woke.push(number)));
    for (const timer of timers.slice(0, 3)) bell.subscribe(timer);
    bell.unsubscribe(timers[leaver]);
    bell.subscribe(timers[3]);
    for (let round = 0; round < 2; round++) {
      bell.notify();
      sim.run();
    }
    assert.deepEqual(woke, [0, 1, 2, 3].filter((number) => number !== leaver));
  }
});

Deno.test("a process that yields something else is told so", () => {
  const sim = new Simulation();
  sim.spawn(function* () {
    yield "soon";
  }());
  assert.throws(() => sim.run(), /may yield nanoseconds/);
});

Deno.test("run stops after so many events, or at a pause, and says whether it ran dry", () => {
  const sim = new Simulation();
  for (const at of [1, 2, 3, 4, 5, 6]) sim.timer(() => (at === 3 || at === 4) && sim.pause()).armAt(at);
  assert.deepEqual([sim.run(2), sim.now], [true, 2]);
  assert.deepEqual([sim.run(), sim.now], [true, 3]);
  sim.runUntil(100);
  assert.equal(sim.now, 4);
  assert.deepEqual([sim.run(), sim.now], [false, 6]);
});

Deno.test("an event that runs events leaves its caller's limits as they were", () => {
  const sim = new Simulation();
  for (const at of [1, 2, 3, 9]) sim.timer(() => at === 1 ? sim.step() : at === 3 && sim.skipAhead(3)).armAt(at);
  sim.runUntil(5);
  assert.deepEqual([sim.now, sim.events], [5, 3]);
});

Deno.test("skipping ahead gives the history of sleeping, under any limits", () => {
  const sleeps = fc.array(fc.oneof(fc.nat(3), fc.nat(5000)), { maxLength: 12 });
  const calls = fc.array(fc.tuple(fc.constantFrom("run", "runUntil"), fc.nat(20)), { maxLength: 20 });
  let skips = 0;
  const history = (sleepers, calls, maySkip) => {
    const sim = new Simulation();
    const seen = [];
    sleepers.forEach((delays, name) =>
      sim.spawn(function* () {
        for (const ns of delays) {
          if (maySkip && sim.skipAhead(ns)) skips++;
          else yield ns;
          seen.push([name, sim.now, sim.events]);
        }
      }())
    );
    for (const [call, count] of calls) seen.push([sim[call](call === "run" ? count : sim.now + 50 * count), sim.now]);
    return [sim.run(), seen];
  };
  fc.assert(
    fc.property(fc.array(sleeps, { maxLength: 80, size: "max" }), calls, (sleepers, calls) => {
      assert.deepEqual(history(sleepers, calls, true), history(sleepers, calls, false));
    }),
    { seed: 1, numRuns: 150 },
  );
  assert.ok(skips > 0);
});

Deno.test("nothing skips ahead outside a run, or by a bad delay", () => {
  const sim = new Simulation();
  for (const ns of [-1, 0.5]) {
    sim.timer(() => sim.skipAhead(ns)).armAt(10);
    assert.throws(() => sim.run(), TimeError);
  }
  assert.deepEqual([sim.skipAhead(1), sim.now], [false, 10]);
});
