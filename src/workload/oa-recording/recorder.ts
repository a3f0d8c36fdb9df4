/** A client that does what i915-perf-recorder does: it reads a system-wide stream into a file. */
import { ms, seconds, type Task } from "../../kernel/mod.ts";
import { RecordType } from "../../platform/oa-formats.ts";
import { OA_UNITS, type OaUnitInfo, periodTicks, ticksAt } from "../../platform/oa-units.ts";
import type { Platform } from "../../platform/platforms.ts";
import { InputError } from "../../support/errors.ts";
import type { Client } from "../../uapi/client.ts";
import { StreamHandle } from "../../uapi/perf/stream-handle.ts";
import type { Role } from "../workload.ts";
import { correlation, preamble } from "./layout.ts";

/** Asks a run for an i915-perf recording. */
export interface OaRecording {
  /** A report every 2^(exponent + 1) timestamp ticks. By default the longest period that is at most 1 ms. */
  readonly exponent?: number;
  /** Gets the file piece by piece. The bytes are valid only during the call. */
  write(bytes: Uint8Array): void;
}

const NAME = "i915-perf-recorder";
const READ_BYTES = 256 * 1024;
const CORRELATE_EVERY_NS = seconds(1);
/** Two of the driver's looks, after which any tail cure has let a report through. */
const DRAIN_NS = ms(11);
/** Periods to wait at the end for the two samples that make a file readable. */
const PATIENCE_PERIODS = 3;

export function recorderRole(platform: Platform, recording: OaRecording): { role: Role; exponent: number } {
  const unit = OA_UNITS.get(platform.name);
  if (unit === undefined) {
    throw new InputError(
      `the driver has no OA support for ${platform.name}; choose from ${[...OA_UNITS.keys()].join(", ")}`,
    );
  }
  const exponent = recording.exponent ?? Math.floor(Math.log2(unit.timestampHz / 1000)) - 1;
  const run = (client: Client): Task => record(client, unit, exponent, (bytes) => recording.write(bytes));
  const identity = { name: NAME, fileKey: NAME, copy: 0, privileged: true, background: true };
  return { role: { ...identity, stoppedAtOnce: false, run }, exponent };
}

function* record(client: Client, unit: OaUnitInfo, exponent: number, write: OaRecording["write"]): Task {
  const { services: { sim, settings }, trace } = client.device;
  const ticks = (): number => settings.oaInitialTimestamp + ticksAt(unit, sim.now);
  for (const bytes of preamble(unit, settings.gtFrequencyMhz * 1e6)) write(bytes);
  const stream = yield* new StreamHandle(client, { exponent }, (_, call) => call).open();
  const firstTicks = ticks();
  const bytes = new Uint8Array(READ_BYTES);
  const view = new DataView(bytes.buffer);
  const counts = [0, 0, 0, 0];
  let endNs = Infinity;
  for (let correlatedNs = -Infinity;;) {
    if (sim.now - correlatedNs >= CORRELATE_EVERY_NS) write(correlation(correlatedNs = sim.now, ticks()));
    if (client.stopRequested) endNs = Math.min(endNs, sim.now + DRAIN_NS);
    if (sim.now >= endNs + (counts[RecordType.sample] < 2 ? PATIENCE_PERIODS * stream.periodNs! : 0)) break;
    if (!(yield* stream.poll({ timeout: DRAIN_NS }))) continue;
    const length = yield* stream.read(bytes);
    for (let at = 0; at < length; at += view.getUint16(at + 6, true)) counts[view.getUint32(at, true)]++;
    write(bytes.subarray(0, length));
  }
  stream.close();
  // The reader needs a last correlation that is strictly after the last report.
  yield ms(1);
  write(correlation(sim.now, ticks()));

  if (counts[RecordType.reportLost] + counts[RecordType.bufferLost] > 0) {
    trace.warning(
      `the OA recording has lost reports; at exponent ${exponent} one comes every ${periodTicks(exponent)} ticks`,
    );
  }
  if (Math.floor(firstTicks / 2 ** 32) !== Math.floor(ticks() / 2 ** 32)) {
    trace.warning("the OA recording crosses a wrap of the 32-bit timestamp, which i915-perf-reader cannot follow");
  }
}
