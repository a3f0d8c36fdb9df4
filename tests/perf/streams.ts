import { ms, oaDecoder } from "../../mod.ts";

export const RECORD_BYTES = 8 + 256;

/** Waits until the driver has let through every report so far, and gives them as bytes. */
export function* drain(gpu, stream) {
  yield* gpu.sleep(ms(11));
  const bytes = new Uint8Array(2 ** 22);
  return bytes.subarray(0, yield* stream.read(bytes));
}

export function* drainRecords(gpu, stream, format) {
  return oaDecoder(gpu.platform, format).decode(yield* drain(gpu, stream));
}

/** The 32-bit words of each sample's report. Every record must be a sample. */
export function reportsIn(bytes, reportBytes = 256) {
  const words = new Uint32Array(bytes.slice().buffer);
  const step = (8 + reportBytes) / 4;
  return Array.from(
    { length: words.length / step },
    (_, index) => words.subarray(index * step + 2, (index + 1) * step),
  );
}

export const total = (records, pick) => records.reduce((sum, { delta }) => sum + (delta ? pick(delta) : 0), 0);
