import type { Task } from "../kernel/mod.ts";
import type { Platform } from "../platform/platforms.ts";
import type { Client, ClientIdentity } from "../uapi/client.ts";

/** What a run tells a workload as it turns it into clients. */
export interface Casting {
  readonly platform: Platform;
  readonly seed: number;
  /** Which of the run's workloads this is. */
  readonly position: number;
  /** How many clients of the same kind of workload come before its own. */
  readonly firstClient: number;
  /** How many copies were asked for, if any were. */
  readonly copies: number | undefined;
  /** Whether another workload is the master, so that this one only runs beside it. */
  readonly background: boolean;
  /** Iterations of a foreground client; Infinity if only the deadline ends it. */
  readonly repeat: number;
  /** When to stop repeating; Infinity if never. */
  readonly deadlineNs: number;
  warn(text: string): void;
  /** For what gem_wsim prints under `-v -v`. */
  detail(text: string): void;
}

/** Times from the start of an iteration to its `p` steps, as gem_wsim reports them. */
export interface PeriodTimes {
  /** Their sum, divided by the client's cycles. */
  readonly mean: number;
  /** The shortest. */
  readonly min: number;
  /** The longest. */
  readonly max: number;
}

/** One client, ready to run. */
export interface Role extends ClientIdentity {
  /** Clients with the same key share one open file. */
  readonly fileKey: string;
  /** Whether it is stopped where it stands when its time is up, or looks for itself. */
  readonly stoppedAtOnce: boolean;
  run(client: Client): Task;
  periodTimes?(): PeriodTimes | null;
}
