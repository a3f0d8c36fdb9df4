import type { Task } from "../../kernel/mod.ts";
import { ErrnoError } from "../../support/errors.ts";
import { waitForGucId, waitForRing } from "../room.ts";
import type { Call } from "./call.ts";
import { construct, constructionCostNs } from "./construction.ts";
import { needsRelocation, Relocations, reportOffsets } from "./relocation.ts";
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
  const { client, entries, target: { rings, nonBlocking } } = call;
  const { services: { sim, settings }, driver } = client.device;
  const submitNs = sim.now;
  let reservation: Reservation | null = null;
  let relocated = false;
  try {
    yield settings.execbufNs + settings.validateNs * entries.length + serialisationCostNs(call) +
      constructionCostNs(call) + driver.power.wakeDelayNs();
    for (;;) {
      checkAllowed(call);
      let wait: Task<unknown> | null = waitForRing(client, rings, nonBlocking);
      if (
        wait === null && (!entries.every(inPlace) || (reservation === null && (relocated || needsRelocation(call))))
      ) {
        reservation?.release();
        yield* (reservation = new Reservation(call)).run();
        if (!relocated && !needsRelocation(call)) continue;
        const relocations = new Relocations(call);
        wait = relocations.waitForBuffers();
        if (wait === null) {
          relocated = true;
          yield relocations.write();
          continue;
        }
      } else if (wait === null) {
        const batches = call.batches.map((source) => construct(call, source));
        wait = waitForGucId(client, rings[0], nonBlocking);
        if (wait === null) {
          reportOffsets(call);
          return submit(call, batches, submitNs, give);
        }
      }
      // Others may use the address space meanwhile.
      reservation?.release();
      reservation = null;
      yield* wait;
    }
  } finally {
    client.execbufNs += sim.now - submitNs;
    reservation?.release();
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
