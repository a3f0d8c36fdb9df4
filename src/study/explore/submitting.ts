/** Steps that make contexts and buffers, and submit work. */
import { ms, us } from "../../kernel/mod.ts";
import type { Author } from "./author.ts";
import type { Fields, Ref, Value } from "./case.ts";

export const PRIORITIES = [-1023, -1, 0, 1, 1023];
/** Where each drawn engine map balances over the video engines. */
const VIDEO_SLOT = 3;

export function createContext(author: Author): Ref {
  const { dice, stage: { features, engines, busyEngines, platform } } = author;
  const video = engines.filter((name) => name.startsWith("vcs"));
  const bonds = dice.maybe(features.bonds ? 0.4 : 0, { rcs0: [dice.pick(video)], vcs0: [dice.pick(video)] });
  const balanced = [{ balance: "vcs", bonds }, { balance: dice.pick(engines).slice(0, -1) }];
  const map = dice.maybe(0.5, ["rcs0", dice.pick(busyEngines), dice.pick(video), ...balanced]);
  const mapLater = map !== undefined && dice.chance(0.1);
  const context = author.make("context", "gpu", "createContext", {
    engines: mapLater ? undefined : map,
    extensions: dice.maybe(0.05, { name: "setparam", parameters: { priority: dice.pick(PRIORITIES) } }),
    priority: dice.maybe(0.5, dice.pick(PRIORITIES)),
    vm: dice.maybe(platform.sharedAddressSpace ? 0 : 0.2, true) &&
      (author.recent("vm") ?? author.make("vm", "gpu", "createVm", 8 * 2 ** 20)),
    persistent: dice.maybe(features.preemption ? 0.25 : 0, false),
    recoverable: dice.maybe(0.15, false),
    bannable: dice.maybe(0.15, false),
    singleTimeline: dice.maybe(0.1, true),
    singlePort: dice.maybe(0.1, true),
  });
  if (mapLater) author.call(context, "setEngines", map);
  if (map !== undefined) author.slots.set(context.ref, map.length);
  return context;
}

export function createBuffer(author: Author): Ref {
  const { dice } = author;
  if (dice.chance(0.5)) return author.make("buffer", "gpu", "sharedBuffer", dice.pick(["a", "b"]));
  return author.make("buffer", "gpu", "createBuffer", { size: dice.maybe(0.7, 3 * 2 ** 20) });
}

export function someBuffer(author: Author): Ref {
  return author.recent("buffer") ?? createBuffer(author);
}

function place(author: Author): Fields {
  const { dice, stage } = author;
  const context = dice.maybe(0.85, author.recent("context"));
  const slots = context && author.slots.get(context.ref);
  if (slots === undefined) return { context, engine: dice.chance(0.05) ? "vcs" : dice.pick(stage.busyEngines) };
  const engine = dice.between(0, slots - 1);
  const video = stage.engines.filter((name) => name.startsWith("vcs"));
  return { context, engine, siblings: dice.maybe(engine === VIDEO_SLOT ? 0.1 : 0, [dice.pick(video)]) };
}

function fences(author: Author): Fields {
  const { dice } = author;
  const after = dice.some(0.2, [author.anyones("request", "spinner", "fence"), author.recent("gate", "point")]);
  const syncobj = dice.maybe(0.4, author.anyones("syncobj"));
  const [wait, signal] = dice.pick([[true, undefined], [undefined, true], [true, true]]);
  const fences = syncobj && [{ syncobj, wait, signal, point: dice.maybe(wait ? 0.15 : 0.5, dice.between(1, 4)) }];
  return {
    after: after.some(Boolean) ? after.flatMap((fence) => fence ?? []) : undefined,
    submitFence: dice.maybe(0.1, author.anyones("request", "spinner")),
    ...fences && dice.chance(0.2) ? { extensions: { name: "timeline_fences", fences } } : { fences },
  };
}

function common(author: Author): Fields {
  const { dice } = author;
  return {
    ...fences(author),
    reads: dice.maybe(0.25, true) && [someBuffer(author)],
    writes: dice.maybe(0.2, true) && [someBuffer(author)],
    holdPreemption: dice.maybe(0.03, true),
    nonBlocking: dice.maybe(0.03, true),
  };
}

function work({ dice }: Author): Fields {
  return { duration: dice.timeNs(ms(4)), preemptible: dice.maybe(0.25, dice.pick([false, false, us(300)])) };
}

export function exec(author: Author, batch: Fields = work(author)): Ref {
  return author.make("request", "gpu", "exec", { ...place(author), ...batch, ...common(author) });
}

export function execEndless(author: Author): void {
  const loop = { duration: undefined, batch: [{ work: author.dice.timeNs(us(100)) }, { jump: 0 }] };
  const endless = author.dice.chance(0.2) ? loop : { duration: Infinity };
  const options = { ...place(author), ...work(author), ...endless, ...common(author) };
  author.owe(author.make("spinner", "gpu", "exec", options), "end");
}

/** A batch that waits on a word of memory, for the CPU or for another batch to write it. */
export function execPolling(author: Author): void {
  const { dice } = author;
  const word = author.make("buffer", "gpu", "createBuffer");
  exec(author, { batch: [{ [dice.pick(["poll", "spin"])]: word }, { work: dice.timeNs(us(400)) }] });
  if (dice.chance(0.5)) exec(author, { batch: [{ work: dice.timeNs(ms(1)) }, { store: word }] });
  author.owe(word, "write", 1);
}

export function execBroken(author: Author): void {
  const { dice } = author;
  exec(author, { batch: [{ work: dice.timeNs(ms(1)) }, { [dice.pick(["hang", "fault"])]: true }] });
}

/** Enough, at times, to fill a ring. */
export function execMany(author: Author): void {
  const { dice } = author;
  const args = [{ ...place(author), duration: dice.timeNs(us(100)) }];
  author.steps.push({ on: "gpu", call: "exec", args, times: dice.pick([3, 3, 10, 10, 100]) });
}

export function execParallel(author: Author): void {
  const { dice, stage: { features, engines } } = author;
  if (!features.parallel || !engines.includes("vcs1")) return;
  const context = author.recent("pair") ??
    author.make("pair", "gpu", "createContext", { engines: [{ parallel: ["vcs0", "vcs1"] }] });
  const batch = (): Value => dice.chance(0.05) ? { batch: [{ hang: true }] } : { duration: dice.timeNs(ms(2)) };
  author.make("fence", "gpu", "execParallel", { context, batches: [batch(), batch()], ...common(author) });
}

/** For the command parser to judge, on the engines that have one. */
const PARSED: readonly Value[] = [{ command: "MI_FLUSH_DW" }, { loadRegister: "BCS_SWCTRL" }];

/** The ioctl in full, with a relocation where the platform has them. */
export function execbuf(author: Author): void {
  const { dice, stage: { platform } } = author;
  const target = someBuffer(author);
  const batch = dice.maybe(0.4, author.recent("batch")) ??
    author.make("batch", "gpu", "createBatch", [
      { storeAt: 0 },
      { work: dice.timeNs(ms(2)) },
      ...dice.some(0.1, PARSED),
    ]);
  const pinned = dice.maybe(0.2, true);
  const object = {
    buffer: target,
    write: dice.maybe(0.5, true),
    async: dice.maybe(0.2, true),
    pinned,
    offset: pinned && dice.between(1, 4) * 2 ** 20,
    alignment: dice.maybe(0.1, 2 ** 20),
    padToSize: dice.maybe(0.1, 4 * 2 ** 20),
  };
  const relocation = { target, offset: 0, presumedOffset: -1, writeDomains: dice.maybe(0.3, ["render"]) };
  const relocations = platform.relocations ? [relocation] : undefined;
  const objects = [object, { buffer: batch, relocations, relocationsFault: dice.maybe(0.1, true) }];
  const batchFirst = dice.maybe(0.2, true);
  if (batchFirst) objects.reverse();
  const options = { ...place(author), objects, batchFirst, noReloc: dice.maybe(0.2, true), ...fences(author) };
  author.make("fence", "gpu", "execbuf", options);
}
