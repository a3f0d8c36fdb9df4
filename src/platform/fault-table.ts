import { type SettingSpec, toggle, writable } from "./setting-spec.ts";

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
} satisfies Record<string, SettingSpec>;
