/** The hangs that the real driver does not recover from either (docs/recovery.md), and what an administrator does then. */
import type { PhysicalEngine } from "../../driver/engine.ts";
import type { Request } from "../../driver/request.ts";
import { batchDurationNs } from "../../hardware/batch.ts";
import { NEVER } from "../../hardware/context-image.ts";
import { ms, seconds } from "../../kernel/mod.ts";
import type { Run } from "../../run/run.ts";
import { BufferHandle, RequestHandle } from "../../uapi/handles.ts";
import type { Step } from "./case.ts";

/** Longer than any drawn request timeout. */
const ENDLESS_PATIENCE_NS = ms(150);
/** Longer than the sweep for requests to retire, which can set the heartbeat going again. */
const HANG_PATIENCE_NS = ms(2100);
/** Longer than any recovery takes with the default timeouts. */
export const LONGEST_PATIENCE_NS: number = seconds(40);

/** No watchdog is set for a request that is let go with an error, and its pulse can miss one that is being preempted. */
function escapedWatchdog({ error, state, expiresNs, complete, packet, context }: Request): boolean {
  if (error === null || state === "blocked" || complete || batchDurationNs(packet.batch!) !== null) return false;
  return expiresNs === NEVER || (error === "EINTR" && context.services.features.driverSchedules);
}

function heartbeatIsBlind({ heartbeat, power, settings, gt }: PhysicalEngine): boolean {
  if (settings.heartbeatMs === 0 || gt.services.settings.hangcheck === 0) return true;
  return heartbeat.tracksPulse ? power.kernelContext.timeline.newest!.state === "blocked" : !power.ranSincePulse;
}

/** The steps that a run needs after `quietNs` with no progress; none if the driver should manage by itself. */
export function rescue(run: Run, made: ReadonlyMap<string, unknown>, quietNs: number): Step[] {
  if (quietNs < ENDLESS_PATIENCE_NS) return [];
  const escaped = run.clients.flatMap((client) => client.outstanding.all()).filter(escapedWatchdog);
  const awaited = new Set(escaped.flatMap(({ packet }) => packet.batch!.commands.map(({ word }) => word)));
  const endings = [...made].flatMap(([on, thing]): Step[] => {
    if (thing instanceof RequestHandle && escaped.includes(thing.fence)) {
      const last = thing.fence.packet.batch!.commands.at(-1)!;
      return last.op === "spin" && last.word.value === 0 ? [{ on, call: "end", args: [] }] : [];
    }
    const unwritten = thing instanceof BufferHandle && awaited.has(thing.word(0)) && thing.word(0).value === 0;
    return unwritten ? [{ on, call: "write", args: [1] }] : [];
  });
  if (endings.length > 0 || quietNs < HANG_PATIENCE_NS) return endings;

  const { engines, backend } = run.machine.driver;
  const waitsForHours = ({ settings }: PhysicalEngine): boolean =>
    quietNs >= LONGEST_PATIENCE_NS && ms(settings.preemptTimeoutMs) > LONGEST_PATIENCE_NS;
  const hung = engines.filter((each) => backend.running(each) && (heartbeatIsBlind(each) || waitsForHours(each)));
  return hung.length === 0 ? [] : [{ on: "gpu", call: "reset", args: [hung.map(({ name }) => name)] }];
}
