import type { RequestRecord } from "../observe/request-log.ts";
import type { MachineOptions } from "../platform/settings.ts";
import type { OaRecording } from "../workload/oa-recording/recorder.ts";
import type { Replay } from "../workload/replay/definition.ts";
import type { Scenario } from "../workload/scenario.ts";
import type { WsimWorkload } from "../workload/wsim/definition.ts";

/** Something to simulate: what `scenario`, `wsim` or `replay` returns. */
export type Workload = Scenario | WsimWorkload | Replay;

/** For `simulate`. */
export interface RunOptions extends MachineOptions {
  /** `-I`: what all random numbers are derived from; 1 by default. */
  readonly seed?: number;
  /** `-c`: copies of the workload's client. In a scenario, of those clients that have `copies`, or else of all. */
  readonly clients?: number;
  /** `-r`: iterations of each client; 1 by default, or without end if `forNs` is given. */
  readonly repeat?: number;
  /** `--for`: repeat until this many nanoseconds have passed. */
  readonly forNs?: number;
  /** `--check`: watch the model's invariants, and fail if one breaks. */
  readonly check?: boolean;
  /** `--explain`: add `explanation` to the result. */
  readonly explain?: boolean;
  /** `--oa`: record OA reports. The recorder is a client of the driver, and so disturbs the run. */
  readonly oa?: OaRecording;
  /** `--requests`: called for each client request as its fence signals. */
  readonly onRequest?: (record: RequestRecord) => void;
}
