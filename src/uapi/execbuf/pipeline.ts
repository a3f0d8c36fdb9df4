import type { Request } from "../../driver/request.ts";
import { retireCompleted } from "../../driver/retirement.ts";
import type { Task } from "../../kernel/mod.ts";
import { ErrnoError } from "../../support/errors.ts";
import type { Call } from "./call.ts";
import { construct, constructionCostNs } from "./construction.ts";
import { needsRelocation, relocate, reportOffsets } from "./relocation.ts";
import { inPlace, Reservation } from "./reservation.ts";
import { serialisationCostNs } from "./serialisation.ts";
import { type Give, submit } from "./submission.ts";

/**
 * Takes a validated call through the other phases.
 *
 * What is known at the start is paid for in one step. After any wait everything is looked at again, so that the last
 * look and the submission fall in one instant. A call that fails leaves no request, fence or reservation behind.
 */
export function* execbuf<Result>(call: Call, give: Give<Result>): Task<Result> {
  const { client, target, entries } = call;
  const { services: { sim, settings }, driver } = client.device;
  const submitNs = sim.now;
  let reservation: Reservation | null = null;
  try {
    yield settings.execbufNs + settings.validateNs * entries.length + serialisationCostNs(call) +
      constructionCostNs(call) +
      driver.power.wakeDelayNs();
    for (;;) {
      checkAllowed(call);
      const blocker = ringBlocker(call);
      if (blocker !== null) {
        if (target.nonBlocking && !blocker.complete) throw new ErrnoError("EWOULDBLOCK", "the context's ring is full");
        yield* client.block("waiting for ring space", [blocker], "completion", Infinity);
        retireCompleted(blocker.context);
      } else if (!entries.every(inPlace) || (reservation === null && needsRelocation(call))) {
        const { space } = target.handle;
        client.activity = "waiting for its address space";
        while (reservation === null && space.locked) yield space.unlocked;
        space.locked = true;
        yield* (reservation = new Reservation(call)).run();
        if (needsRelocation(call)) yield* relocate(call);
      } else {
        const batches = call.batches.map((source) => construct(call, source));
        const shortage = driver.backend.reserve?.(target.rings[0]) ?? null;
        if (shortage === null) {
          reportOffsets(call);
          return submit(call, batches, submitNs, give);
        }
        if (target.nonBlocking) throw new ErrnoError("EAGAIN", "every GuC context id is in use");
        client.activity = "waiting for a GuC context id";
        yield shortage;
      }
    }
  } finally {
    client.execbufNs += sim.now - submitNs;
    if (reservation !== null) {
      const { space } = target.handle;
      reservation.release();
      space.locked = false;
      space.unlocked.notify();
    }
  }
}

function checkAllowed({ client, target, entries }: Call): void {
  if (target.handle.context.closed) throw new ErrnoError("ENOENT", "the context has been closed");
  if (client.device.driver.resets.wedged) throw new ErrnoError("EIO", "the GPU is wedged");
  for (const { standing, engine } of target.rings) {
    if (standing === "banned") throw new ErrnoError("EIO", `the context is banned from ${engine.name}`);
  }
  for (const { vma } of entries) {
    if (vma.object.closed) throw new ErrnoError("ENOENT", "a buffer was closed during the call");
  }
}

function ringBlocker({ target }: Call): Request | null {
  for (const { ring } of target.rings) {
    const blocker = ring.requestToWaitFor();
    if (blocker !== null) return blocker;
  }
  return null;
}
