import type { EventFile, EventType, FieldValue } from "./kernel-events.ts";
import { IDLE_PID } from "./processes.ts";
import type { TraceSink } from "./sink.ts";

const NAME_COLUMNS = 16;

/** Kernel events as `trace-cmd report` prints them. */
export class TextFile implements EventFile {
  readonly #sink: TraceSink;
  readonly #lineStarts = new Map<number, string>();

  constructor(sink: TraceSink, names: ReadonlyMap<number, string>) {
    this.#sink = sink;
    for (const [pid, name] of [[IDLE_PID, "<idle>"] as const, ...names]) {
      // printf pads by bytes.
      const padding = " ".repeat(NAME_COLUMNS - new TextEncoder().encode(name).length);
      this.#lineStarts.set(pid, `${padding}${name}-${String(pid).padEnd(5)} [000] `);
    }
    sink.write("cpus=1\n");
  }

  add(timeNs: number, pid: number, { name, fields }: EventType, values: readonly FieldValue[]): void {
    const us = Math.floor((timeNs + 500) / 1000);
    const time = `${String(Math.floor(us / 1e6)).padStart(5)}.${String(us % 1e6).padStart(6, "0")}`;
    let line = `${this.#lineStarts.get(pid)}${time}: ${`${name}:`.padEnd(21)} `;
    fields.forEach(({ prefix, hex }, index) => line += prefix + (hex ? values[index].toString(16) : values[index]));
    this.#sink.write(`${line}\n`);
  }

  finish(): void {}
}
