/** Fits a capture's requests to the simulated machine. */
import type { EngineInfo } from "../../platform/platforms.ts";
import type { Settings } from "../../platform/settings.ts";
import type { EngineSlot } from "../../uapi/options.ts";
import type { Capture, CapturedRequest, CapturedTimeline } from "./capture.ts";
import { workOfShare, workOfStints } from "./durations.ts";
import { type CapturedEngine, engineLabel } from "./line.ts";

/** Text has times to the microsecond. */
const ROUNDING_NS = 1_000;

export class Placement {
  readonly stock: Settings;
  readonly #slots = new Map<CapturedTimeline, EngineSlot>();
  readonly #workNs: Map<CapturedRequest, number>;
  /** Keeps the order of requests that were recorded at one time. */
  readonly #tiesNs = new Map<CapturedRequest, number>();

  /** `stock` is the machine without the user's settings, so that changing a cost changes the outcome. */
  constructor(stock: Settings, { requests, stints, shares }: Capture, warn: (text: string) => void) {
    this.stock = stock;
    const costsOf = (engine: CapturedEngine) => stock.engines[stock.platform.engines.indexOf(this.nearest(engine))];
    this.#workNs = workOfStints(stints, stock, costsOf);
    for (const [request, share] of shares) {
      this.#workNs.set(request, workOfShare(share, stock, costsOf(request.engine)));
    }
    for (const [at, request] of requests.entries()) {
      const previous = requests[at - 1];
      if (previous?.queueNs === request.queueNs && !stock.ideal) {
        this.#tiesNs.set(request, (this.#tiesNs.get(previous) ?? 0) + 1);
      }
    }
    for (const { timeline } of requests) {
      if (this.#slots.has(timeline)) continue;
      const label = engineLabel(timeline.engine);
      const { name, engineClass } = this.nearest(timeline.engine);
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

  /** Where it began, as nearly as this machine has it. */
  engineOf({ timeline, firstEngine, engine }: CapturedRequest): string {
    return this.nearest({ ...timeline.engine, instance: (firstEngine ?? engine).instance }).name;
  }

  durationNs(request: CapturedRequest): number {
    return Math.max(0, this.#workNs.get(request) ?? 0);
  }

  /** When to call execbuf, for the request to be added no later than it was. */
  callNs(request: CapturedRequest): number {
    const { execbufNs, serialiseNs } = this.stock.machine;
    const lengthNs = execbufNs + serialiseNs * request.dependencies.length;
    return Math.min(request.queueNs, request.addNs - lengthNs) + (this.#tiesNs.get(request) ?? 0);
  }

  /** How much longer a call takes if its context is idle. */
  get pinNs(): number {
    return this.stock.machine.contextPinNs;
  }

  /** The simulated GPU begins asleep, so its first call takes this much longer. */
  get wakeNs(): number {
    return this.stock.machine.powerWellNs + this.pinNs;
  }

  /** From recorded to virtual time. Timeslices end on the kernel's ticks, so requests keep their place between those. */
  offsetNs(first: CapturedRequest, nowNs: number): number {
    const leastNs = nowNs + this.wakeNs - this.callNs(first);
    if (this.stock.ideal) return leastNs;
    const tickNs = 1e9 / this.stock.machine.hz;
    return Math.ceil((leastNs - ROUNDING_NS) / tickNs) * tickNs;
  }

  #ofClass(wanted: string): EngineInfo[] {
    return this.stock.platform.engines.filter(({ engineClass }) => engineClass === wanted);
  }

  nearest({ engineClass, instance }: CapturedEngine): EngineInfo {
    const siblings = this.#ofClass(engineClass);
    return siblings.length === 0 ? this.stock.platform.engines[0] : siblings[(instance ?? 0) % siblings.length];
  }
}
