/** All that a drawn client can do, in groups. A case uses only some groups, so that each gets to matter. */
import { ms } from "../../kernel/mod.ts";
import type { Author } from "./author.ts";
import type { Fields } from "./case.ts";
import { openAndClose, useStream } from "./profiling.ts";
import {
  createBuffer,
  createContext,
  exec,
  execBroken,
  execbuf,
  execEndless,
  execMany,
  execParallel,
  execPolling,
  PRIORITIES,
  someBuffer,
} from "./submitting.ts";

export type Move = (author: Author) => unknown;

/** The first milliseconds past some multiples of 2^32 microseconds. */
const WRAPPING_MS = [1, 3, 10, 27, 37, 54, 81, 108].map((laps) => Math.ceil(laps * 2 ** 32 / 1000));
/** With them go GuC's limit and a day. */
const HUGE_MS = [100_000, 86_400_000, ...WRAPPING_MS];

function timeout({ dice }: Author, share: number): Fields {
  return { timeout: dice.maybe(share, dice.timeNs(ms(4))) };
}

function sleep(author: Author): void {
  const { dice } = author;
  // Clients that sleep until a round time wake in one instant.
  if (dice.chance(0.1)) author.call("gpu", "sleepUntil", ms(dice.between(1, 10)));
  else author.call("gpu", dice.chance(0.9) ? "sleep" : "nextPeriod", dice.timeNs(ms(3)));
}

function wait(author: Author): void {
  const { dice } = author;
  const one = author.anyones("request", "spinner", "fence", "buffer");
  const target = one && dice.chance(0.15) ? [one, author.recent("request", "buffer") ?? one] : one;
  if (dice.chance(0.9)) author.payDebts();
  if (target !== undefined) author.call("gpu", "wait", target, timeout(author, author.owed.length > 0 ? 0.9 : 0.3));
}

function withRequest(call: string, ...more: ((author: Author) => Fields)[]): Move {
  return (author) => {
    const request = author.anyones("request", "spinner");
    if (request !== undefined) author.call("gpu", call, request, ...more.map((each) => each(author)));
  };
}

function gate(author: Author): void {
  const { dice } = author;
  if (dice.chance(0.5)) return author.owe(author.make("gate", "gpu", "createGate"), "open");
  const timeline = author.recent("timeline") ?? author.make("timeline", "gpu", "createTimeline");
  author.make("point", timeline, "fenceAt", dice.between(1, author.all("point").length + 1));
  author.owe(timeline, "advance");
}

function useSyncobj(author: Author): void {
  const { dice } = author;
  const known = author.anyones("syncobj");
  const syncobj = known ?? author.make("syncobj", "gpu", "createSyncobj");
  const fence = author.recent("request", "gate");
  const point = dice.between(0, 4);
  if (known === undefined || dice.chance(0.15)) author.call(syncobj, known && dice.chance(0.4) ? "reset" : "signal");
  else if (fence !== undefined && dice.chance(0.4)) author.call(syncobj, "attach", fence, point);
  else if (dice.chance(0.3)) author.make("fence", syncobj, "fenceAt", dice.pick([0, point]));
  else {
    const options = { forSubmit: dice.maybe(0.7, true), available: dice.maybe(0.2, true), all: dice.maybe(0.3, true) };
    const targets = [{ syncobj, point }, ...dice.some(0.3, author.all("syncobj"))];
    author.call("gpu", "waitSyncobjs", targets, { ...options, ...timeout(author, 1) });
  }
}

/** Calls that only look, or only count. Some of them signal fences that they find complete. */
const LOOKS: readonly Move[] = [
  (author) => author.call("gpu", "busy", someBuffer(author)),
  (author) => author.call("gpu", "busyNs", author.dice.pick(author.stage.engines)),
  (author) => author.call("gpu", "get", "rcs0.heartbeat_interval_ms"),
  (author) => author.call(author.recent("context"), "resetStats"),
  (author) => author.call(someBuffer(author), author.dice.pick(["read", "bytes"]), 1),
  (author) => author.call("gpu", "endCycle"),
  (author) => author.call("gpu", "note", "here"),
];

function merge(author: Author): void {
  const parts = [author.anyones("request", "fence"), author.recent("request", "spinner")];
  author.make("fence", "gpu", "merge", parts.flatMap((part) => part ?? []));
}

function write(author: Author, file: string, values: readonly number[]): void {
  const { dice, stage } = author;
  const engine = dice.chance(0.3) ? `${dice.pick(stage.busyEngines)}.` : "";
  author.call("gpu", "set", engine + file, dice.pick(values));
}

/** What an administrator might write before the work begins, or during it. */
export function tune(author: Author): void {
  const { dice } = author;
  if (dice.chance(0.75)) write(author, "preempt_timeout_ms", dice.chance(0.75) ? HUGE_MS : [0, 1, 5]);
  else if (dice.chance(0.5)) write(author, "timeslice_duration_ms", dice.chance(0.3) ? HUGE_MS : [0, 1, 3]);
  else write(author, "heartbeat_interval_ms", [0, 1, 3, 10, 2500]);
}

function reset(author: Author): void {
  const { dice, stage } = author;
  author.call("gpu", "reset", ...dice.chance(0.6) ? [[dice.pick(stage.busyEngines)]] : []);
}

function toggleFault(author: Author): void {
  const { dice } = author;
  const fault = dice.pick(["engine_reset_fails", "gpu_reset_fails", "fence_work_fails"]);
  author.call("gpu", "set", `fault.${fault}`, dice.between(0, 1));
}

export const ALWAYS: readonly Move[] = [...Array<Move>(7).fill(exec), sleep, sleep, wait, createContext];

export const GROUPS: readonly (readonly Move[])[] = [
  [
    (author) => author.call(author.recent("context", "pair"), "setPriority", author.dice.pick(PRIORITIES)),
    (author) => author.call(author.recent("context"), "setSliceMask", author.dice.pick([-1, 1, 3])),
    withRequest("boost"),
  ],
  [createContext, (author) => author.call(author.take(author.dice.chance(0.8) ? "context" : "pair"), "close")],
  [
    execbuf,
    execbuf,
    createBuffer,
    (author) => author.make("fence", "gpu", "migrate", someBuffer(author)),
    (author) =>
      author.call("gpu", "access", someBuffer(author), author.dice.pick(["read", "write"]), timeout(author, 1)),
    (author) => author.call(author.dice.maybe(0.3, true) && author.take("buffer"), "close"),
  ],
  [gate, gate, (author) => author.payDebts()],
  [useSyncobj, useSyncobj, merge],
  [execEndless, execPolling, withRequest("waitForStart", (author) => timeout(author, 1))],
  [execParallel, execParallel],
  [execMany, (author) => author.call("gpu", "alarm", author.dice.timeNs(ms(4)))],
  [execBroken],
  [reset, toggleFault],
  [tune],
  [(author) => author.dice.pick(LOOKS)(author)],
];

export const PROFILING: readonly Move[] = [useStream, useStream, openAndClose, openAndClose];
