/**
 * A discrete-event kernel over whole nanoseconds. It knows nothing of GPUs and imports no package.
 *
 * @module
 */
export { Condition, Process, type Task, type Wait } from "./process.ts";
export { RandomStream } from "./random.ts";
export { Simulation } from "./simulation.ts";
export { ms, seconds, TimeError, us } from "./time.ts";
export type { Timer } from "./timer.ts";
