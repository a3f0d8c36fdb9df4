import { ENGINE_CLASSES, type Platform } from "../../platform/platforms.ts";
import type { PhysicalEngine } from "../engine.ts";
import type { Request } from "../request.ts";
import type { SwFence } from "../sync/sw-sync.ts";
import type { DriverTracepoints } from "../tracepoints.ts";

/** The driver's log lines, in its own formats, so that they can be laid beside a real dmesg. */
export class KernelLog {
  readonly #platform: Platform;
  readonly #trace: DriverTracepoints;

  constructor(platform: Platform, trace: DriverTracepoints) {
    this.#platform = platform;
    this.#trace = trace;
  }

  notice(text: string): void {
    this.#trace.kernelLog(`i915 ${this.#platform.pciAddress}: [drm] ${text}`);
  }

  error(text: string): void {
    this.notice(`*ERROR* ${text}`);
  }

  clamped(setting: string, value: number): void {
    this.notice(`Warning, clamping ${setting} to ${value} to prevent overflow`);
  }

  /** The real code's last part comes from registers that the model lacks, and is always 0 here. */
  hang(hung: readonly { engine: PhysicalEngine; request: Request }[]): void {
    const classes = hung.reduce((mask, { engine }) => mask | 1 << ENGINE_CLASSES.indexOf(engine.info.engineClass), 0);
    const process = hung[0]?.request.context.owner?.process;
    const culprit = process ? `, in ${process.comm} [${process.pid}]` : "";
    this.notice(`GPU HANG: ecode ${this.#platform.generation}:${classes.toString(16)}:00000000${culprit}`);
  }

  requestExpired(request: Request): void {
    const { context } = request;
    const seqno = context.ring.loggedSeqno(request);
    const timeline = context.owner?.name ?? "[i915]";
    this.#trace.kernelLog(
      `Fence expiration time out i915-${this.#platform.pciAddress}:${timeline}:${seqno.toString(16)}!`,
    );
  }

  foreignFenceExpired({ timeline, seqno }: SwFence): void {
    const fence = `sw_sync:${timeline.ownerName.slice(0, COMM_LENGTH)}:${seqno.toString(16)}`;
    this.#trace.kernelLog(`Asynchronous wait on fence ${fence} timed out (hint:submit_notify [i915])`);
  }
}

/** The kernel keeps this much of a process's name. */
export const COMM_LENGTH = 15;
