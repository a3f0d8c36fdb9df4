import type { Simulation } from "../../kernel/mod.ts";
import type { Observer } from "../tracepoints.ts";
import type { Explanation } from "./types.ts";

export class Explainer implements Observer {
  constructor(_sim: Simulation, _names: readonly string[], _engines: number) {}
  runFinished(): void {}
  explanation(): Explanation {
    return { clients: [], incidents: [] };
  }
}
