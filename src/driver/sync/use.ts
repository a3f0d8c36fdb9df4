import type { EngineClass } from "../../platform/platforms.ts";
import type { Request } from "../request.ts";
import type { Timeline } from "./timeline.ts";

/**
 * A request as buffers remember it. They do so until their next user, and if that kept a retired request alive, it
 * would outlast the young generation.
 */
export class Use {
  /** Null once it has retired, unless an observer is to be told of dependencies on it. */
  declare request: Request | null;
  signalled = false;
  declare readonly id: number;
  declare readonly timeline: Timeline;
  declare readonly engineClass: EngineClass;

  constructor(request: Request) {
    this.request = request;
    this.id = request.id;
    this.timeline = request.timeline;
    this.engineClass = request.engine.siblings[0].info.engineClass;
  }
}
