import type { EngineParts } from "../../hardware/engine-parts.ts";
import type { OaUnitInfo } from "../../platform/oa-units.ts";
import { ErrnoError } from "../../support/errors.ts";
import type { PhysicalEngine } from "../engine.ts";
import { OaStream, type StreamProperties } from "./stream.ts";

/** RenderBasic, which a real tool would add itself. The driver numbers added sets from 2. */
export const BUILT_IN_SET = 1;

/** The device's metric sets, and its one stream. */
export class Perf {
  readonly #parts: EngineParts;
  readonly #uuids = new Map<number, string>();
  #stream: OaStream | null = null;

  constructor(readonly info: OaUnitInfo, readonly engine: PhysicalEngine, parts: EngineParts) {
    this.#parts = parts;
  }

  addMetricSet(uuid: string): number {
    if ([...this.#uuids.values()].includes(uuid)) {
      throw new ErrnoError("EADDRINUSE", `there is already a metric set with the uuid ${uuid}`);
    }
    let id = BUILT_IN_SET + 1;
    while (this.#uuids.has(id)) id++;
    this.#uuids.set(id, uuid);
    return id;
  }

  /** A stream that uses the set keeps it. False if there is no such set. */
  removeMetricSet(id: number): boolean {
    return this.#uuids.delete(id);
  }

  /** Null if there is no such set. */
  uuidOf(id: number): string | null {
    return id === BUILT_IN_SET ? "" : this.#uuids.get(id) ?? null;
  }

  checkFree(): void {
    if (this.#stream !== null) throw new ErrnoError("EBUSY", "the OA unit already has a stream");
  }

  open(properties: StreamProperties): OaStream {
    this.checkFree();
    return this.#stream = new OaStream(this.info, this.engine, this.#parts, properties);
  }

  close(): void {
    this.#stream!.close();
    this.#stream = null;
  }
}
