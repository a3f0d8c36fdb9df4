/** Fits a capture's requests to the simulated machine. */
import type { EngineInfo } from "../../platform/platforms.ts";
import type { Settings } from "../../platform/settings.ts";
import type { EngineSlot } from "../../uapi/options.ts";
import type { CapturedRequest, CapturedTimeline } from "./capture.ts";
import { type CapturedEngine, engineLabel } from "./line.ts";

export class Placement {
  readonly #stock: Settings;
  readonly #slots = new Map<CapturedTimeline, EngineSlot>();

  /** `stock` is the machine without the user's settings, so that changing a cost changes the outcome. */
  constructor(stock: Settings, requests: readonly CapturedRequest[], warn: (text: string) => void) {
    this.#stock = stock;
    for (const { timeline } of requests) {
      if (this.#slots.has(timeline)) continue;
      const label = engineLabel(timeline.engine);
      const { name, engineClass } = this.#nearest(timeline.engine);
      const balanced = timeline.engine.instance === null ||
        timeline.requests.some(({ engine }) => engineLabel(engine) !== label);
      this.#slots.set(timeline, balanced && this.#ofClass(engineClass).length > 1 ? { balance: engineClass } : name);
      if (!balanced && name !== label) {
        warn(`${stock.platform.name} has no ${label}, so its work is replayed on ${name}`);
      }
    }
  }

  slotOf(timeline: CapturedTimeline): EngineSlot {
    return this.#slots.get(timeline)!;
  }

  /** The recorded time includes costs that the simulated machine is going to add again. */
  durationNs({ engine, entry, occupiedNs }: CapturedRequest): number {
    const { platform, engines, machine } = this.#stock;
    const costs = engines[platform.engines.indexOf(this.#nearest(engine))];
    let costNs = costs.invalidateNs + costs.batchStartNs + costs.breadcrumbNs;
    if (entry !== "same-context") costNs += costs.contextRestoreNs + costs.contextSaveNs;
    if (entry === "idle") costNs += costs.portWriteNs + costs.idleWakeNs + machine.interruptNs;
    return Math.max(0, occupiedNs - costNs);
  }

  #ofClass(wanted: string): EngineInfo[] {
    return this.#stock.platform.engines.filter(({ engineClass }) => engineClass === wanted);
  }

  #nearest({ engineClass, instance }: CapturedEngine): EngineInfo {
    const siblings = this.#ofClass(engineClass);
    return siblings.length === 0 ? this.#stock.platform.engines[0] : siblings[(instance ?? 0) % siblings.length];
  }
}
