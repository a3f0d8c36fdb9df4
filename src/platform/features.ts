import type { BackendName, Platform } from "./platforms.ts";

/** What a back end can do on a platform. The rest of the driver asks these, and never which back end it has. */
export interface Features {
  /** Priorities mean something. */
  readonly scheduler: boolean;
  /** A batch can be stopped midway. */
  readonly preemption: boolean;
  readonly timeslices: boolean;
  /** A preemption that takes too long leads to a reset. */
  readonly preemptTimeout: boolean;
  /** Engines can wait on memory, as submit fences and the pausing of a ring need. */
  readonly semaphores: boolean;
  /** Ordinary dependencies may be waited for that way. */
  readonly busyWaits: boolean;
  /** An engine stops using semaphores that gain it nothing. */
  readonly saturation: boolean;
  /** The driver decides what runs, so it can order two contexts on one engine without waiting for a fence. */
  readonly driverSchedules: boolean;
  readonly parallel: boolean;
  readonly bonds: boolean;
  /** The longest timeslice or preempt timeout that can be asked for. */
  readonly longestPolicyMs: number;
}

/** What intel_clamp_* lets through. */
export const MAX_SYSFS_MS = 2 ** 32 - 1;
/** GuC takes microseconds in 32 bits, and multiplies them further (intel_guc_fwif.h). */
const MAX_GUC_POLICY_MS = 100_000;

const NONE: Features = {
  scheduler: false,
  preemption: false,
  timeslices: false,
  preemptTimeout: false,
  semaphores: false,
  busyWaits: false,
  saturation: false,
  driverSchedules: true,
  parallel: false,
  bonds: false,
  longestPolicyMs: MAX_SYSFS_MS,
};

export function featuresOf(backend: BackendName, { preemptsBatches }: Platform, vgpu: boolean): Features {
  const execlists = { ...NONE, scheduler: true, semaphores: !vgpu, bonds: true };
  switch (backend) {
    case "ring":
      return NONE;
    case "execlists-2019":
      return { ...execlists, preemption: preemptsBatches, busyWaits: !vgpu };
    case "execlists": {
      const all = preemptsBatches && !vgpu;
      return {
        ...execlists,
        preemption: all,
        timeslices: all,
        preemptTimeout: all,
        busyWaits: all,
        saturation: true,
        parallel: true,
      };
    }
    case "guc":
      return {
        ...NONE,
        scheduler: true,
        preemption: true,
        timeslices: true,
        preemptTimeout: true,
        driverSchedules: false,
        parallel: true,
        longestPolicyMs: MAX_GUC_POLICY_MS,
      };
  }
}
