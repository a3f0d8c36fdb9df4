import type { LatencyParts } from "../observe/explain/types.ts";

export const PART_NAMES: Readonly<Record<keyof LatencyParts, string>> = {
  execbuf: "in execbuf",
  dependency: "waiting on a dependency",
  queued: "queued",
  preempted: "preempted",
  switching: "switching",
  running: "running",
  signalling: "being signalled",
};

export const PARTS = Object.keys(PART_NAMES) as readonly (keyof LatencyParts)[];
