/** What differs between the kernel versions that can be chosen. */
export interface Kernel {
  readonly name: string;
  /** Defaults that differ from the setting table's, which are the newest kernel's. */
  readonly defaults: Readonly<Record<string, number>>;
  /** Whether the heartbeat's last period leaves time for two preempt timeouts. */
  readonly heartbeatAllowsForPreemption: boolean;
}

/** The last is the default. */
export const KERNELS: readonly Kernel[] = [
  {
    name: "6.1",
    defaults: { "kconfig.preempt_timeout_compute_ms": 0, guc_sched_disable_delay_ms: 0 },
    heartbeatAllowsForPreemption: false,
  },
  { name: "6.2", defaults: {}, heartbeatAllowsForPreemption: true },
];
