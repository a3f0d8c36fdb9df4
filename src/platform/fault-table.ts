import { count, MAX_COST_NS, type SettingSpec, toggle, writable } from "./setting-spec.ts";

const OWN = "i915sim's own fault";

function delay(name: string, description: string, source: string = OWN): SettingSpec {
  return { ...count(`fault.${name}_ns`, 0, MAX_COST_NS, description, source), unit: "ns" };
}

/** Ways to make the machine misbehave. All are off by default. */
export const FAULT_SETTINGS = {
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
  interruptDelayNs: delay("interrupt_delay", "Each interrupt is late by a random time up to this"),
  interruptMergeNs: delay("interrupt_merge", "Interrupts are held back, and arrive together at multiples of this"),
  csbDelayNs: delay(
    "csb_delay",
    "Each CSB entry reaches memory a random time up to this after its pointer",
    "i915: csb_read",
  ),
  gucDelayNs: delay("guc_delay", "Each message to or from GuC takes a random time up to this longer"),
  commitStallNs: delay(
    "commit_stall",
    "A request that follows a perf stream's rewrite of its context stalls this long as it is committed",
  ),
  oaBufferHalvings: count("fault.oa_buffer_halvings", 0, 7, "Halve the 16 MiB OA buffer this many times", OWN),
  requestReuseBug: toggle(
    "bug.request_reuse",
    0,
    "A commit holds no reference to the request before it, whose memory may be reused",
    "i915: fixed by commit 946e047a3d88",
  ),
  gucTimeoutOverflowBug: toggle(
    "bug.guc_timeout_overflow",
    0,
    "Sysfs takes timeslices and preempt timeouts that overflow in GuC",
    "i915: before intel_clamp_preempt_timeout_ms",
  ),
  staleCsbBug: toggle(
    "bug.stale_csb",
    0,
    "The driver takes a CSB entry to be there once its pointer is",
    "i915: before wa_csb_read",
  ),
} satisfies Record<string, SettingSpec>;
