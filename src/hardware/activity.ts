import type { Batch } from "./batch.ts";
import type { ContextImage } from "./context-image.ts";
import type { Word } from "./memory.ts";

export interface ActivityProbe {
  activityChanged(contextSwitched: boolean): void;
  /** A batch asks for a report of the counters (MI_REPORT_PERF_COUNT). */
  reportTo(words: readonly Word[], id: number): void;
}

/** What an engine is doing, as the wires to the OA unit carry it. */
export class Activity {
  /** Null while the engine is idle. */
  image: ContextImage | null = null;
  contextId = 0;
  #inBatch = false;
  probe: ActivityProbe | null = null;

  get batch(): Batch | null {
    return this.#inBatch ? this.image!.packet.batch : null;
  }

  switchTo(image: ContextImage | null, contextId: number): void {
    if (image === null && this.image === null) return;
    this.image = image;
    this.contextId = contextId;
    this.probe?.activityChanged(true);
  }

  setInBatch(inBatch: boolean): void {
    this.#inBatch = inBatch;
    this.probe?.activityChanged(false);
  }
}
