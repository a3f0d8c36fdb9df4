import type { PhysicalEngine, VirtualEngine } from "../../engine.ts";
import type { Backend, Submission } from "../backend.ts";
import { Execlists } from "./execlists.ts";
import { VirtualSubmission } from "./virtual.ts";

/** The driver does the scheduling itself, and feeds each engine two contexts at a time. */
export class ExeclistsBackend implements Backend {
  readonly #engines: Execlists[] = [];

  attach(engine: PhysicalEngine): Submission {
    return this.#engines[engine.index] = new Execlists(engine);
  }

  balance(engine: VirtualEngine): Submission {
    return new VirtualSubmission(engine, engine.siblings.map((sibling) => this.#engines[sibling.index]));
  }
}
