import { NO_CONTEXT_ID } from "../../hardware/command-streamer.ts";
import { ALL_SLICES, type ContextDescriptor, ContextImage } from "../../hardware/context-image.ts";
import type { Engine, Gt, PhysicalEngine } from "../engine.ts";
import type { Retirement } from "../retirement.ts";
import type { Services } from "../services.ts";
import { Timeline } from "../sync/timeline.ts";
import { Ring } from "./ring.ts";

/** For each engine that a submit fence's request may land on, the mask of siblings to use with it. */
export type Bonds = ReadonlyMap<Engine, number>;

/** A context's state for one engine (intel_context): an image, a ring and a timeline. */
export class EngineContext implements ContextDescriptor {
  readonly engine: Engine;
  readonly services: Services;
  readonly retirement: Retirement;
  readonly image = new ContextImage();
  readonly ring: Ring;
  readonly timeline: Timeline;
  useSemaphores = false;
  sliceMask: number = ALL_SLICES;
  bonds: Bonds | null = null;

  /** The engine that may hold the image, and how many port writes there still name it. */
  inflight: PhysicalEngine | null = null;
  inflightCount = 0;
  contextId: number = NO_CONTEXT_ID;
  tail = 0;
  forceRestore = false;

  constructor(engine: Engine, { services, retirement }: Gt) {
    this.engine = engine;
    this.services = services;
    this.retirement = retirement;
    this.ring = new Ring(this.image, engine.siblings[0].info.ring);
    this.timeline = new Timeline(services.nextId(), services.settings.initialSeqno);
  }

  /** Keeps every engine that it might use awake, from its first unretired request on. */
  enter(): void {
    this.retirement.active.add(this);
    for (const sibling of this.engine.siblings) sibling.power.get();
  }

  exit(): void {
    this.retirement.active.delete(this);
    for (const sibling of this.engine.siblings) sibling.power.put();
  }
}
