/** What a new request may have to wait for. Each gives the wait, or null if none is needed. */
import type { EngineContext } from "../driver/gem/engine-context.ts";
import type { Request } from "../driver/request.ts";
import { retireCompleted } from "../driver/retirement.ts";
import type { Condition, Task } from "../kernel/mod.ts";
import { ErrnoError } from "../support/errors.ts";
import type { Client } from "./client.ts";

export function waitForRing(client: Client, contexts: readonly EngineContext[], nonBlocking: boolean): Task | null {
  for (let index = 0; index < contexts.length; index++) {
    const blocker = contexts[index].ring.requestToWaitFor();
    if (blocker === null) continue;
    if (nonBlocking && !blocker.complete) throw new ErrnoError("EWOULDBLOCK", "the context's ring is full");
    return retire(client, blocker);
  }
  return null;
}

function* retire(client: Client, blocker: Request): Task {
  yield* client.block("waiting for ring space", [blocker], "completion", Infinity);
  retireCompleted(blocker.context);
}

export function waitForGucId(client: Client, context: EngineContext, nonBlocking: boolean): Task | null {
  const shortage = context.gt.backend.reserve?.(context) ?? null;
  if (shortage === null) return null;
  if (nonBlocking) throw new ErrnoError("EAGAIN", "every GuC context id is in use");
  client.activity = "waiting for a GuC context id";
  return waitFor(shortage);
}

function* waitFor(condition: Condition): Task {
  yield condition;
}
