import assert from "node:assert/strict";
import { replay } from "../../mod.ts";
import { traceWriter } from "../../src/report/trace/mod.ts";
import { Run } from "../../src/run/run.ts";
import { run } from "../helpers.ts";

/** A run, its requests and its `.txt` trace. */
export function recorded(workload, options = {}) {
  const [lines, log] = [[], []];
  const observers = (sim, plan) => [traceWriter("txt", { write: (line) => lines.push(line) }, sim, plan)];
  const result = new Run([workload].flat(), { ...options, onRequest: (each) => log.push(each) }, { observers })
    .finish();
  log.sort((a, b) => a.client - b.client || a.id - b.id);
  const engine = (name) => result.engines.find((each) => each.name === name);
  return { text: lines.join(""), result: { ...result, log, engine } };
}

export function roundTrip(workload, options = {}, edit = (text) => text) {
  const { text, result: before } = recorded(workload, options);
  const { platform, backend } = before.input;
  return { text, before, after: run(replay(edit(text)), { platform, backend }) };
}

/** As recorded without `dma_fence_enable_signal`, on a kernel whose requests have sizes that we do not know. */
export const withoutSigns = (text) =>
  text.replace(/^.*dma_fence_enable_signal.*\n/gm, "").replace(/tail=\d+/g, "tail=0");

/** A real kernel prints no `out` under GuC, and its `in` names no sibling. */
export function asRealGuc(text) {
  const engines = new Map([...text.matchAll(/guc_submit: .*(engine=\S+) (ctx=\S+)/g)].map(([, on, ctx]) => [ctx, on]));
  return text.replace(/^.*i915_request_out.*\n/gm, "").replace(
    /(i915_request_in: .*)engine=\S+ (ctx=\S+)/g,
    (_, head, ctx) => `${head}${engines.get(ctx)} ${ctx}`,
  );
}

/** The largest relative change in the use of a class of engines, of those that are busy for 0.1% of the time. */
export function changeInUse({ before, after }) {
  const use = ({ engines, elapsedNs }, prefix) =>
    engines.reduce((sum, { name, busyNs }) => sum + (name.startsWith(prefix) ? busyNs / elapsedNs : 0), 0);
  return Math.max(...before.engines.map(({ name }) => {
    const [was, is] = [before, after].map((result) => use(result, name.slice(0, -1)));
    return Math.max(was, is) < 0.001 ? 0 : Math.abs(is / was - 1);
  }));
}

export function assertSameUse(trip, name = trip.before.input.backend) {
  assert.equal(trip.after.requests, trip.before.requests, name);
  assert.ok(changeInUse(trip) <= 0.05, `${name}: off by ${changeInUse(trip)}`);
}
