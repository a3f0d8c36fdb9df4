import type { CommandStreamer } from "../../../hardware/command-streamer.ts";
import type { EngineSettings } from "../../../platform/settings.ts";
import type { PhysicalEngine } from "../../engine.ts";
import type { Request } from "../../request.ts";
import { Execlists } from "./execlists.ts";
import { PortBackend } from "./port-backend.ts";

/** Execlists as in Linux 6.1. */
export class ExeclistsBackend extends PortBackend<Execlists> {
  protected schedulerFor(engine: PhysicalEngine, streamer: CommandStreamer): Execlists {
    return new Execlists(engine, streamer, this.ranker);
  }

  /** A thread runs the tasklet before it sleeps on a ready request (i915_request_wait_timeout). */
  clientWaits({ state, engine: { siblings } }: Request): void {
    if (state !== "blocked" && siblings.length === 1) this.schedulers[siblings[0].index].flushMiss();
  }

  requestSignalled(request: Request): void {
    this.ranker.signalled(request);
  }

  parked(engine: PhysicalEngine): void {
    this.schedulers[engine.index].park();
  }

  settingWritten(engine: PhysicalEngine, key: keyof EngineSettings): void {
    this.schedulers[engine.index].settingWritten(key);
  }
}
