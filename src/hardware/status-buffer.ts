import type { HardwareTracepoints } from "./tracepoints.ts";

/** What a context status entry reports. The values are those of gen8's status dword. */
export const CsbStatus = {
  idleToActive: 1 << 0,
  preempted: 1 << 1,
  elementSwitch: 1 << 2,
  activeToIdle: 1 << 3,
  complete: 1 << 4,
  liteRestore: 1 << 15,
} as const;

/** The context status buffer (CSB): a small ring that the engine writes with no regard for whether it was read. */
export class StatusBuffer {
  readonly entries: Uint32Array;
  /** For each entry, the context that the engine held until then. */
  readonly contextIds: Int32Array;
  /** The entry written last. It starts on the last one, so that the first write is to entry 0. */
  writePointer: number;

  constructor(size: number) {
    this.entries = new Uint32Array(size);
    this.contextIds = new Int32Array(size);
    this.writePointer = size - 1;
  }

  after(index: number): number {
    return index + 1 === this.entries.length ? 0 : index + 1;
  }

  write(status: number, contextId: number): void {
    this.writePointer = this.after(this.writePointer);
    this.entries[this.writePointer] = status;
    this.contextIds[this.writePointer] = contextId;
  }
}

/** A scheduler's place in a status buffer. */
export class StatusReader {
  /** The context of the entry read last. */
  contextId = 0;
  readonly #buffer: StatusBuffer;
  readonly #engine: number;
  readonly #trace: Pick<HardwareTracepoints, "csbRead">;
  #readPointer: number;

  constructor(buffer: StatusBuffer, engine: number, trace: Pick<HardwareTracepoints, "csbRead">) {
    this.#buffer = buffer;
    this.#engine = engine;
    this.#trace = trace;
    this.#readPointer = buffer.writePointer;
  }

  /** The next entry's status, or 0 if there is none. */
  next(): number {
    const buffer = this.#buffer;
    if (this.#readPointer === buffer.writePointer) return 0;
    const index = this.#readPointer = buffer.after(this.#readPointer);
    this.contextId = buffer.contextIds[index];
    this.#trace.csbRead(this.#engine, buffer.entries[index]);
    return buffer.entries[index];
  }
}

/** Whether an entry says that the engine has taken the last port write. */
export function acknowledges(status: number): boolean {
  return (status & (CsbStatus.idleToActive | CsbStatus.preempted)) !== 0;
}
