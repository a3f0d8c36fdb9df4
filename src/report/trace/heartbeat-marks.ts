import type { Request } from "../../observe/tracepoints.ts";
import type { JsonFile, Track } from "./json-file.ts";

type Engine = Request["engine"]["siblings"][number];

/** Marks each rise of a pulse's priority. No tracepoint tells of it, but the file need not be in order of time. */
export class HeartbeatMarks {
  readonly #file: JsonFile;
  readonly #tracks: readonly Track[];
  readonly #markedUntilNs = new Map<Engine, number>();

  constructor(file: JsonFile, tracks: readonly Track[]) {
    this.#file = file;
    this.#tracks = tracks;
  }

  /** To be called whenever the driver makes a request, since with a new pulse the heartbeat forgets the last. */
  catchUp(engine: Engine): void {
    const { rungs } = engine.heartbeat;
    for (const { atNs, priority } of rungs.slice(1)) {
      if (atNs <= this.#markedUntilNs.get(engine)!) continue;
      this.#file.mark(this.#tracks[engine.index], "driver", "heartbeat raised", atNs, { priority });
    }
    this.#markedUntilNs.set(engine, rungs.at(-1)?.atNs ?? -1);
  }

  finish(): void {
    for (const engine of this.#markedUntilNs.keys()) this.catchUp(engine);
  }
}
