export const TRACE_FORMATS = ["json", "dat", "txt"] as const;

export type TraceFormat = typeof TRACE_FORMATS[number];

export interface TraceSink {
  write(text: string): void;
  writeBytes(bytes: Uint8Array): void;
  /** Replaces bytes that have been written. */
  rewrite(offset: number, bytes: Uint8Array): void;
}
