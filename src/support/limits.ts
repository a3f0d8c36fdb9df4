/** The most that i915sim accepts of each thing. docs/command-line.md lists them for users. */
export const LIMITS = {
  fileBytes: 16 * 1024 * 1024,
  steps: 250_000,
  /** Buffers named by all the dependency lists of one workload. */
  dependencies: 2_000_000,
  /** Steps and working-set objects, over all clients. Ten dependencies count as one. */
  objects: 2_000_000,
  clients: 10_000,
  contextNumber: 1_000_000,
  repeat: 1_000_000_000,
  /** A batch, a delay or a period: one day. */
  durationUs: 86_400_000_000,
  /** What `--for` takes: 100 days. */
  runNs: 100 * 86_400 * 1e9,
  captureRequests: 1_000_000,
  captureContexts: 100_000,
  /** Waits, port writes and interrupts. */
  captureMarks: 5_000_000,
  /** Characters in a line. */
  captureLine: 65_536,
  /** From a capture's first event to its last: one day. */
  captureNs: 86_400 * 1e9,
  callsPerInstant: 1_000_000,
  eventsPerInstant: 10_000_000,
} as const;
