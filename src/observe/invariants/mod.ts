import type { Simulation } from "../../kernel/mod.ts";
import type { Platform } from "../../platform/platforms.ts";
import type { Observer } from "../tracepoints.ts";
import { ContextExclusive } from "./context-exclusive.ts";
import { CsbIntact } from "./csb-intact.ts";
import { DependencyOrder } from "./dependency-order.ts";
import { NoDependencyLoop } from "./no-dependency-loop.ts";
import { NoEarlyReset } from "./no-early-reset.ts";
import { NoShortSlice } from "./no-short-slice.ts";
import { NoSilentLoss } from "./no-silent-loss.ts";
import { OaIntact } from "./oa-intact.ts";
import { OnePayload } from "./one-payload.ts";
import { SignalledOnce } from "./signalled-once.ts";
import { TimelineOrder } from "./timeline-order.ts";
import { WorkConserved } from "./work-conserved.ts";

export function invariantCheckers(sim: Pick<Simulation, "now">, platform: Platform): Observer[] {
  return [
    new OnePayload(sim),
    new DependencyOrder(sim),
    new TimelineOrder(sim),
    new SignalledOnce(sim),
    new WorkConserved(sim),
    new ContextExclusive(sim),
    new CsbIntact(sim, platform.csbEntries),
    new NoDependencyLoop(sim),
    new NoEarlyReset(sim, platform.engines),
    new NoShortSlice(sim),
    new NoSilentLoss(sim),
    new OaIntact(sim),
  ];
}
