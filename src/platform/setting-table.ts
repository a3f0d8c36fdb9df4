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
}

const MAX_COST_NS = 100_000_000;
/** What intel_clamp_* lets through. */
const MAX_SYSFS_MS = 2 ** 32 - 1;

function cost(name: string, value: number | [number, number], description: string, source: string): SettingSpec {
  const [renderValue, otherValue] = typeof value === "number" ? [value, value] : value;
  return { name: `cost.${name}_ns`, unit: "ns", value: otherValue, renderValue, max: MAX_COST_NS, description, source };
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
  semaphores: {
    name: "semaphores",
    unit: "0 or 1",
    value: 1,
    max: 1,
    description: "Let engines wait for each other without the CPU",
    source: "i915: logical_ring_default_vfuncs",
  },
  initialSeqno: {
    name: "initial_seqno",
    unit: "count",
    value: 0,
    max: 2 ** 32 - 1,
    description: "Where timelines start counting, to reach a wrap early",
    source: "i915: intel_timeline_init",
  },
  starvationLimitMs: {
    name: "starvation_limit_ms",
    unit: "ms",
    value: 60_000,
    max: MAX_SYSFS_MS,
    description: "Give up when only background clients move for this long; 0 never does",
    source: "i915sim's own limit",
  },
  execbufNs: cost("execbuf", 15_000, "CPU time of one execbuf call", traced("queue to add")),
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
} satisfies Record<string, SettingSpec>;

/** Settings that each engine has for itself. */
export const ENGINE_SETTINGS = {
  timesliceMs: {
    name: "timeslice_duration_ms",
    unit: "ms",
    value: 1,
    max: MAX_SYSFS_MS,
    description: "A context's turn among equals; 0 turns the slice timer off",
    source: "i915: DRM_I915_TIMESLICE_DURATION",
  },
  busyWaitNs: {
    name: "max_busywait_duration_ns",
    unit: "ns",
    value: 8000,
    max: 200_000_000,
    description: "How long a wait on a running request spins before it sleeps",
    source: "i915: DRM_I915_MAX_REQUEST_BUSYWAIT",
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
