export { calibrate } from "./calibrate.ts";
export type { Amortised, EngineGroup, Measurement } from "./measurements.ts";
export type { CalibratedCost, CalibratedFigure, CalibrateOptions, Calibration } from "./types.ts";
