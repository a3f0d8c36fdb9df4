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
  /** The entry written last. It starts on the last one, so that the first write is to entry 0. */
  writePointer: number;

  constructor(size: number) {
    this.entries = new Uint32Array(size);
    this.writePointer = size - 1;
  }

  after(index: number): number {
    return index + 1 === this.entries.length ? 0 : index + 1;
  }

  write(status: number): void {
    this.writePointer = this.after(this.writePointer);
    this.entries[this.writePointer] = status;
  }
}
