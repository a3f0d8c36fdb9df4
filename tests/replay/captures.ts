import { replay } from "../../mod.ts";
import { run } from "../helpers.ts";

export const play = (text, options = {}, ...beside) => run([replay(text), ...beside], { ideal: true, ...options });

export const VIDEO = { engine: "2:0", who: "encoder-20" };

/** A line as `trace-cmd report` prints it for Linux 6.1. `us` counts from 100 s. */
export function line(us, event, ctx, seqno, { who = "app-10", engine = "0:0", rest = "tail=0" } = {}) {
  const time = (100 + us / 1e6).toFixed(6);
  return `${
    who.padStart(20)
  } [001] ${time}: i915_request_${event}: dev=0, engine=${engine}, ctx=${ctx}, seqno=${seqno}, ${rest}`;
}

/** The events of one request, each with its time. Without `out`, it shares a port with a later one. */
export function request(ctx, seqno, { at, submit = at, sent = submit, out, prio = 0, port = 0, ...options }) {
  const event = (us, name, rest) => [us, line(us, name, ctx, seqno, { ...options, rest })];
  return [
    event(at, "queue", "flags=0x0"),
    event(at, "add"),
    event(submit, "submit"),
    event(sent, "in", `prio=${prio}, port=${port}`),
    ...out === undefined ? [] : [event(out, "out", "completed?=1")],
  ];
}

export const event = (us, ...rest) => [[us, line(us, ...rest)]];

export const stopped = (us, ctx, seqno) => event(us, "out", ctx, seqno, { rest: "completed?=0" });

export function fenceEvent(us, name, ctx, seqno, who = "app-10") {
  const fields = `driver=i915 timeline=signaled context=${ctx} seqno=${seqno}`;
  return [[us, `${who} [001] ${(100 + us / 1e6).toFixed(6)}: dma_fence_${name}: ${fields}`]];
}

export const signalled = (us, ctx, seqno) => fenceEvent(us, "signaled", ctx, seqno, "<idle>-0");

export const capture = (...requests) => requests.flat().sort(([a], [b]) => a - b).map(([, text]) => text).join("\n");
