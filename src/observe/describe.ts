import { Request } from "../driver/request.ts";
import { ChainFence, PlainFence } from "../driver/sync/containers.ts";
import { WorkFence } from "../driver/sync/fence-work.ts";
import type { Fence } from "../driver/sync/fence.ts";
import { SwFence } from "../driver/sync/sw-sync.ts";
import type { Packet } from "../hardware/context-image.ts";
import { excerpt } from "../support/text.ts";

export function requestOf(packet: Packet): Request {
  return packet.owner as Request;
}

/** A fence in words that its user would know it by. */
export function describeFence(fence: Fence): string {
  if (fence instanceof SwFence) return `${fence.name} of ${excerpt(fence.timeline.ownerName)}`;
  if (fence instanceof WorkFence || fence instanceof PlainFence) return excerpt(fence.name);
  if (fence instanceof ChainFence) return `point ${fence.point} of a syncobj`;
  if (!(fence instanceof Request)) return "a merged fence";
  if (fence.origin === null) return `the driver's own request on ${fence.engine.name}`;
  const { owner, id, label } = fence.origin;
  return `request ${id} of ${excerpt(owner.name)} (${
    label === null ? "" : `${excerpt(label)}, `
  }on ${fence.engine.name})`;
}
