export interface TraceSink {
  write(text: string): void;
  writeBytes(bytes: Uint8Array): void;
  /** Replaces bytes that have been written. */
  rewrite(offset: number, bytes: Uint8Array): void;
}
