/** The kinds of engine, by the prefix of their names. */
export type EngineClass = "rcs" | "bcs" | "vcs" | "vecs" | "ccs";

/** A physical engine as the driver names it, such as `rcs0` or `vcs1`. */
export type EngineName = `${EngineClass}${number}`;

/** In the order of the uapi's class numbers. */
export const ENGINE_CLASSES: readonly EngineClass[] = ["rcs", "bcs", "vcs", "vecs", "ccs"];

/** How many bytes of ring each part of a request takes; counted from gt/gen8_engine_cs.c. */
export interface RingFootprint {
  readonly invalidateBytes: number;
  readonly semaphoreBytes: number;
  /** The initial breadcrumb and the jump to the batch. */
  readonly batchBytes: number;
  readonly breadcrumbBytes: number;
}

export interface EngineInfo {
  readonly name: EngineName;
  readonly engineClass: EngineClass;
  readonly instance: number;
  /** Render engines carry far more state than the others, and so have their own costs. */
  readonly render: boolean;
  readonly ring: RingFootprint;
}

export interface Platform {
  readonly name: string;
  readonly title: string;
  readonly engines: readonly EngineInfo[];
  readonly csbEntries: number;
  /** The first is the default. */
  readonly backends: readonly string[];
}

const GEN12_RENDER_RING = { invalidateBytes: 88, semaphoreBytes: 24, batchBytes: 48, breadcrumbBytes: 64 };
const GEN12_OTHER_RING = { invalidateBytes: 56, semaphoreBytes: 24, batchBytes: 48, breadcrumbBytes: 72 };

function gen12Engine(engineClass: EngineClass, instance: number): EngineInfo {
  const render = engineClass === "rcs";
  const ring = render ? GEN12_RENDER_RING : GEN12_OTHER_RING;
  return { name: `${engineClass}${instance}`, engineClass, instance, render, ring };
}

export const PLATFORMS: readonly Platform[] = [
  {
    name: "tgl",
    title: "Tiger Lake",
    engines: [
      gen12Engine("rcs", 0),
      gen12Engine("bcs", 0),
      gen12Engine("vcs", 0),
      gen12Engine("vcs", 1),
      gen12Engine("vecs", 0),
    ],
    csbEntries: 12,
    backends: ["execlists"],
  },
];

/** Kernel versions whose defaults can be chosen. The last is the default. */
export const KERNELS: readonly string[] = ["6.1", "6.2"];
