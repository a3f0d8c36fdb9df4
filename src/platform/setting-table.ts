import { MAX_SYSFS_MS } from "./features.ts";

/** One setting: its name for users, its default, and where that default comes from. */
export interface SettingSpec {
  readonly name: string;
  readonly unit: "ns" | "ms" | "Hz" | "0 or 1" | "count";
  readonly value: number;
  /** The default on render engines, where it differs. */
  readonly renderValue?: number;
  readonly min?: number;
  readonly max: number;
  readonly description: string;
  readonly source: string;
  /** Whether a privileged client can change it during a run. */
  readonly writable?: boolean;
}

const MAX_COST_NS = 100_000_000;

function cost(name: string, value: number | [number, number], description: string, source: string): SettingSpec {
  const [renderValue, otherValue] = typeof value === "number" ? [value, value] : value;
  return { name: `cost.${name}_ns`, unit: "ns", value: otherValue, renderValue, max: MAX_COST_NS, description, source };
}

function milliseconds(name: string, value: number, description: string, source: string): SettingSpec {
  return { name, unit: "ms", value, max: MAX_SYSFS_MS, description, source };
}

function toggle(name: string, value: 0 | 1, description: string, source: string): SettingSpec {
  return { name, unit: "0 or 1", value, max: 1, description, source };
}

function count(name: string, value: number, max: number, description: string, source: string): SettingSpec {
  return { name, unit: "count", value, max, description, source };
}

function writable(spec: SettingSpec): SettingSpec {
  return { ...spec, writable: true };
}

function kconfig(name: string, value: number, option: string): SettingSpec {
  return milliseconds(`kconfig.${name}`, value, `The built-in default of ${name}`, `i915: DRM_I915_${option}`);
}

/** docs/settings.md shows the arithmetic behind each "derived" cost. */
const derived = (measurement: string): string => `derived: TGL selftest, ${measurement}`;
const splitOf = (measurement: string): string => `assumed split of: TGL selftest, ${measurement}`;
const traced = (span: string): string => `borrowed: Linux 4.18 trace, ${span}`;

/** Settings with one value for the whole machine. */
export const MACHINE_SETTINGS = {
  hz: {
    name: "hz",
    unit: "Hz",
    value: 1000,
    min: 10,
    max: 10_000,
    description: "Kernel tick rate, which rounds the driver's timers",
    source: "assumed: CONFIG_HZ_1000",
  },
  semaphores: toggle(
    "semaphores",
    1,
    "Let engines wait for each other without the CPU",
    "i915: logical_ring_default_vfuncs",
  ),
  vgpu: toggle(
    "vgpu",
    0,
    "Run as a GVT-g guest: no semaphores, and on execlists no preemption",
    "i915: intel_vgpu_active",
  ),
  requestTimeoutMs: writable(
    milliseconds(
      "request_timeout_ms",
      20_000,
      "Cancel a request this long after it became ready; 0 never does. Read as a context is made.",
      "i915: DRM_I915_REQUEST_TIMEOUT",
    ),
  ),
  fenceTimeoutMs: milliseconds(
    "fence_timeout_ms",
    10_000,
    "Run a request that has waited this long for a foreign fence; 0 never does",
    "i915: DRM_I915_FENCE_TIMEOUT",
  ),
  hangcheck: writable(toggle("enable_hangcheck", 1, "Keep the heartbeat going", "i915: module parameter")),
  reset: {
    name: "reset",
    unit: "count",
    value: 3,
    max: 3,
    description: "0 allows no reset, 1 only that of the whole GPU, and 2 or 3 also that of one engine",
    source: "i915: module parameter",
    writable: true,
  },
  builtInTimesliceMs: kconfig("timeslice_duration_ms", 1, "TIMESLICE_DURATION"),
  builtInPreemptTimeoutMs: kconfig("preempt_timeout_ms", 640, "PREEMPT_TIMEOUT"),
  builtInComputeTimeoutMs: {
    ...kconfig("preempt_timeout_compute_ms", 7500, "PREEMPT_TIMEOUT_COMPUTE"),
    description: "The built-in default of preempt_timeout_ms on gen12 render and compute engines",
  },
  builtInHeartbeatMs: kconfig("heartbeat_interval_ms", 2500, "HEARTBEAT_INTERVAL"),
  gucIds: {
    name: "guc_ids",
    unit: "count",
    value: 65_535,
    min: 16,
    max: 65_535,
    description: "Contexts that GuC can know at once, the kernel's own among them",
    source: "i915: GUC_MAX_CONTEXT_ID",
  },
  gucChannelBytes: {
    name: "guc_channel_bytes",
    unit: "count",
    value: 4096,
    min: 64,
    max: 2 ** 20,
    description: "Room for messages to GuC; there is four times as much for its answers",
    source: "i915: CTB_H2G_BUFFER_SIZE",
  },
  gucDisableDelayMs: milliseconds(
    "guc_sched_disable_delay_ms",
    34,
    "How long an idle context stays enabled in GuC",
    "i915 commit log; 0 in 6.1",
  ),
  vmSizeMib: count(
    "vm_size_mib",
    0,
    2 ** 28,
    "The size of an address space in MiB; 0 is the platform's own, 2 GiB on hsw and 256 TiB after it",
    "i915: ppgtt_size",
  ),
  perfParanoid: writable(
    toggle("perf_stream_paranoid", 1, "Only privileged clients may see other clients' OA counts", "i915: sysctl"),
  ),
  oaMaxSampleRate: writable({
    ...count(
      "oa_max_sample_rate",
      100_000,
      9_600_000,
      "The fastest that an unprivileged client may sample",
      "i915: sysctl",
    ),
    unit: "Hz",
  }),
  noaDelayNs: {
    ...count("perf_noa_delay_ns", 500_000, MAX_COST_NS, "How long a new metric set takes to settle", "i915: debugfs"),
    unit: "ns",
  },
  oaTailCure: count(
    "oa_tail_cure",
    2,
    2,
    "For the OA tail race: 0 is no cure, 1 the aged tail, and 2 the search for landed reports",
    "i915: oa_buffer_check_unlocked",
  ),
  gtFrequencyMhz: {
    ...count("gt_frequency_mhz", 1100, 4000, "The clock that OA counts; it changes no duration", "assumed"),
    min: 1,
  },
  euActivePercent: count("eu_active_percent", 60, 100, "EU activity of a batch that states none", "assumed"),
  euStallPercent: count("eu_stall_percent", 25, 100, "EU stalls of a batch that states none", "assumed"),
  oaInitialTimestamp: count(
    "oa_initial_timestamp",
    0,
    2 ** 32 - 1,
    "Where OA's timestamp starts, to reach a wrap early",
    "i915sim's own",
  ),
  oaInitialCounter: count(
    "oa_initial_counter",
    0,
    2 ** 40 - 1,
    "Where OA's counters start, to reach a wrap early",
    "i915sim's own",
  ),
  oaReportLost: writable(toggle("fault.oa_report_lost", 0, "The OA unit loses every report", "i915sim's own fault")),
  fenceWorkFails: writable(
    toggle(
      "fault.fence_work_fails",
      0,
      "Every clear, deferred bind and migration fails with EIO",
      "i915sim's own fault",
    ),
  ),
  engineResetFails: writable(
    toggle("fault.engine_reset_fails", 0, "Every reset of one engine fails", "i915sim's own fault"),
  ),
  gpuResetFails: writable(
    toggle("fault.gpu_reset_fails", 0, "Every reset of the whole GPU fails", "i915sim's own fault"),
  ),
  initialSeqno: count(
    "initial_seqno",
    0,
    2 ** 32 - 1,
    "Where timelines start counting, to reach a wrap early",
    "i915: intel_timeline_init",
  ),
  starvationLimitMs: milliseconds(
    "starvation_limit_ms",
    60_000,
    "Give up when only background clients move for this long; 0 never does",
    "i915sim's own limit",
  ),
  execbufNs: cost(
    "execbuf",
    15_000,
    "CPU time of an execbuf call, apart from the costs of its phases",
    traced("queue to add"),
  ),
  validateNs: cost("validate", 60, "Looking up and checking one object of an execbuf", "assumed"),
  serialiseNs: cost("serialise", 100, "Ordering an execbuf against one object or fence", "assumed"),
  contextPinNs: cost("context_pin", 2_000, "Pinning an idle context's image and ring for a request", "assumed"),
  bindNs: cost("bind", 2_000, "Finding an address for a buffer", "assumed"),
  bindMibNs: cost("bind_mib", 1_000, "Writing or clearing the page tables of one MiB", "assumed"),
  relocationCheckNs: cost("relocation_check", 20, "Comparing one relocation with its target's address", "assumed"),
  relocationNs: cost("relocation", 200, "Rewriting one address in a buffer", "assumed"),
  relocationSlowNs: cost("relocation_slow", 50_000, "Starting over on the slow path, after a page fault", "assumed"),
  parseKibNs: cost("parse_kib", 1_000, "Copying and scanning one KiB of a batch in the command parser", "assumed"),
  oaReportNs: cost("oa_report", 200, "Writing one OA report; those that come faster are lost", "assumed"),
  oaLandingNs: cost("oa_landing", 2_000, "How far the OA tail runs ahead of the data", "assumed"),
  clearMibNs: cost("clear_mib", 5_000, "Clearing one MiB of a GPU's own memory", "assumed"),
  migrateMibNs: cost("migrate_mib", 80_000, "Copying one MiB of a buffer to other memory", "assumed"),
  wakeupNs: cost(
    "wakeup",
    37_000,
    "From a fence signalling to its sleeping waiter running",
    traced("interrupt to awake"),
  ),
  taskletNs: cost("tasklet", 5_000, "From scheduling a submission tasklet to its decision", traced("submit to in")),
  interruptNs: cost("interrupt", 23_000, "From an engine's interrupt to its handler", derived("preemption switch")),
  signalNs: cost("signal", 5_000, "From the handler to fences signalling (irq_work)", derived("completion")),
  retireNs: cost("retire", 20_000, "From queueing the retire worker to it running", "assumed"),
  powerWellNs: cost(
    "power_well",
    100_000,
    "Waking a GPU that was parked for 100 ms",
    "borrowed: i915 commit log, gen9+",
  ),
  engineResetNs: cost(
    "engine_reset",
    61_000,
    "An engine's time out of service in its reset",
    "borrowed: i915 commit log, one event",
  ),
  gpuResetNs: cost("gpu_reset", 10_000_000, "Time out of service in a reset of the whole GPU", "assumed"),
  gucSendNs: cost("guc_send", 5_000, "From writing a message to GuC being able to read it", "assumed"),
  gucMessageNs: cost("guc_message", 2_000, "GuC's time for one message", "assumed"),
  gucReplyNs: cost(
    "guc_reply",
    28_000,
    "From GuC writing a message to the driver acting on it",
    "assumed: interrupt and tasklet",
  ),
  gucReactionNs: cost("guc_reaction", 5_000, "From an engine's report to GuC acting on it", "assumed"),
} satisfies Record<string, SettingSpec>;

/** Settings that each engine has for itself. */
export const ENGINE_SETTINGS = {
  timesliceMs: writable(
    milliseconds(
      "timeslice_duration_ms",
      1,
      "A context's turn among equals; 0 turns the slice timer off",
      "i915: DRM_I915_TIMESLICE_DURATION",
    ),
  ),
  preemptTimeoutMs: writable(
    milliseconds(
      "preempt_timeout_ms",
      640,
      "Reset an engine whose batch takes this long to yield; 0 never does",
      "i915: intel_engine_setup",
    ),
  ),
  heartbeatMs: writable(
    milliseconds(
      "heartbeat_interval_ms",
      2500,
      "Time between the heartbeat's ticks; 0 turns it off",
      "i915: DRM_I915_HEARTBEAT_INTERVAL",
    ),
  ),
  stopTimeoutMs: writable(
    milliseconds(
      "stop_timeout_ms",
      100,
      "How long a reset of the whole GPU waits for a stuck engine to stop",
      "i915: DRM_I915_STOP_TIMEOUT",
    ),
  ),
  busyWaitNs: {
    name: "max_busywait_duration_ns",
    unit: "ns",
    value: 8000,
    max: 200_000_000,
    description: "How long a wait on a running request spins before it sleeps",
    source: "i915: DRM_I915_MAX_REQUEST_BUSYWAIT",
    writable: true,
  },
  portWriteNs: cost("port_write", 3_000, "From writing the ports to the engine seeing them", "assumed"),
  idleWakeNs: cost("idle_wake", [13_300, 10_650], "Extra time to start an idle engine", derived("idle dispatch")),
  contextSaveNs: cost("context_save", [13_800, 3_550], "Saving a context image", splitOf("context switch")),
  contextRestoreNs: cost("context_restore", [13_800, 3_600], "Loading a context image", splitOf("context switch")),
  liteRestoreNs: cost(
    "lite_restore",
    [6_350, 6_050],
    "Taking a new tail for the running context",
    derived("busy dispatch"),
  ),
  preemptNs: cost(
    "preempt",
    [25_150, 21_550],
    "Stopping a request at an arbitration point",
    derived("preemption dispatch"),
  ),
  invalidateNs: cost("invalidate", [2_400, 600], "Cache invalidation that opens a request", splitOf("inter-request")),
  batchStartNs: cost("batch_start", [1_900, 550], "Jumping from the ring to a batch", derived("empty batch")),
  breadcrumbNs: cost(
    "breadcrumb",
    [12_000, 2_000],
    "Flush and seqno write that close a request",
    splitOf("inter-request"),
  ),
  semaphoreNs: cost("semaphore", [1_185, 938], "From a store to a polling engine seeing it", "measured: TGL selftest"),
  sseuSwitchNs: cost(
    "sseu_switch",
    65_000,
    "Changing which slices have power",
    "borrowed: i915 commit log, 60 to 70 us",
  ),
} satisfies Record<string, SettingSpec>;

export function isCost(spec: SettingSpec): boolean {
  return spec.name.startsWith("cost.");
}
