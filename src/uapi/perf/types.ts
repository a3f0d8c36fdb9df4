/** The i915-perf interface, revision 5. */
import type { Task } from "../../kernel/mod.ts";
import type { OaFormatName } from "../../platform/oa-formats.ts";
import type { Context } from "../objects.ts";
import type { BadPointer, WaitOptions } from "../options.ts";

/** For `openPerf`. */
export interface PerfOptions {
  /** A report every 2^(exponent + 1) timestamp ticks; from 0 to 31. Without it there are no periodic reports. */
  readonly exponent?: number;
  /** The layout of reports; the platform's widest by default. */
  readonly format?: OaFormatName;
  /** An id from `addMetricSet`. The default, 1, is RenderBasic. */
  readonly metricSet?: number;
  /** Filters the stream to one of the caller's contexts. */
  readonly context?: Context;
  /** False asks for no reports in the stream, only for those of `report` commands. Gen12 allows it, with a context. */
  readonly sample?: boolean;
  /** While the stream is enabled, the context's new render batches cannot be preempted. */
  readonly holdPreemption?: boolean;
  /** The slices that every context powers while the stream is open; all by default. */
  readonly sliceMask?: number;
  /** Nanoseconds between the driver's looks for reports; 5 ms by default, and 100 us at least. */
  readonly pollPeriod?: number;
  /** A read throws EAGAIN where it would wait. */
  readonly nonBlocking?: boolean;
  /** Opens it without enabling it. */
  readonly disabled?: boolean;
}

/** Registers to write: pairs of an address and a value. */
export type RegisterWrites = readonly (readonly [address: number, value: number])[] | BadPointer;

/** For `addMetricSet`. It needs at least one register. */
export interface MetricSet {
  /** As in `01234567-89ab-cdef-0123-456789abcdef`. */
  readonly uuid: string;
  /** Registers that route signals to the counters. */
  readonly mux?: RegisterWrites;
  /** Registers of the boolean counters and triggers. */
  readonly boolean?: RegisterWrites;
  /** Registers of the flexible EU counters, from gen8 on. */
  readonly flex?: RegisterWrites;
}

/** A stream of OA reports. It belongs to the client that opened it, and closes when that ends. */
export interface PerfStream {
  /** Nanoseconds between periodic reports, rounded up, or null. */
  readonly periodNs: number | null;
  /** Fills `into` with as many whole records as fit, and gives their length in bytes. */
  read(into: Uint8Array | BadPointer): Task<number>;
  /** Waits until the driver has found reports. False if the timeout came first. */
  poll(options?: WaitOptions): Task<boolean>;
  /** Starts reports, from an empty buffer. */
  enable(): void;
  /** Stops reports. Those not yet read are gone. */
  disable(): void;
  /** Queues a change of metric set, and gives the id of the one before. */
  configure(metricSet: number): Task<number>;
  /** Frees the OA unit for another stream. */
  close(): void;
}
