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
  /** The part of the breadcrumb that lets the ring be paused, which is left out where there are no semaphores. */
  readonly pauseBytes: number;
}

/** Of a client's context. */
export const RING_BYTES = 16 * 1024;
/** A context's tail stops this far short of its last request's end (WaIdleLiteRestore). */
export const SPARE_TAIL_BYTES = 8;

export interface EngineInfo {
  readonly name: EngineName;
  readonly engineClass: EngineClass;
  readonly instance: number;
  /** The hardware's own number for it, and its bit in the driver's masks. Both show in the kernel's log. */
  readonly hardwareInstance: number;
  readonly hardwareMask: number;
  /** Render and compute engines carry far more state than the others, and so have their own costs. */
  readonly render: boolean;
  readonly ring: RingFootprint;
}

export type BackendName = "execlists" | "execlists-2019" | "guc" | "ring";

export interface Platform {
  readonly name: string;
  readonly title: string;
  readonly generation: number;
  readonly pciAddress: string;
  readonly engines: readonly EngineInfo[];
  readonly csbEntries: number;
  /** Whether an engine can stop inside a batch (can_preempt). */
  readonly preemptsBatches: boolean;
  /** Whether render and compute engines have a preempt timeout of their own, since long kernels cannot yield there. */
  readonly computeTimeout: boolean;
  readonly addressBits: number;
  /** Whether all contexts use one address space. */
  readonly sharedAddressSpace: boolean;
  /** Whether it has memory of its own, which is cleared in the background. */
  readonly localMemory: boolean;
  readonly relocations: boolean;
  /** The first is the default. */
  readonly backends: readonly BackendName[];
}

/** For render engines, and for the others. */
type Footprints = readonly [RingFootprint, RingFootprint];

function footprint(
  invalidateBytes: number,
  semaphoreBytes: number,
  batchBytes: number,
  breadcrumbBytes: number,
): RingFootprint {
  return { invalidateBytes, semaphoreBytes, batchBytes, breadcrumbBytes, pauseBytes: semaphoreBytes > 0 ? 24 : 0 };
}

/** Without the commands that switch context. */
const GEN7_RINGS: Footprints = [footprint(32, 0, 8, 24), footprint(16, 0, 8, 416)];
const GEN8_RINGS: Footprints = [footprint(24, 16, 40, 88), footprint(16, 16, 40, 56)];
const GEN9_RINGS: Footprints = [footprint(48, 16, 48, 88), footprint(16, 16, 48, 56)];
const GEN11_RINGS: Footprints = [footprint(24, 16, 48, 64), footprint(16, 16, 48, 56)];
const GEN12_RINGS: Footprints = [footprint(88, 24, 48, 64), footprint(56, 24, 48, 72)];
/** Without the workaround that holds a compute context back as it is switched out. */
const XE_HP_RINGS: Footprints = [footprint(32, 24, 72, 64), footprint(24, 24, 72, 72)];

/** enum intel_engine_id */
const FIRST_ENGINE_ID = { rcs: 0, bcs: 1, vcs: 10, vecs: 18, ccs: 22 };

function engines(counts: Partial<Record<EngineClass, number>>, rings: Footprints): EngineInfo[] {
  return ENGINE_CLASSES.flatMap((engineClass) => {
    const render = engineClass === "rcs" || engineClass === "ccs";
    return Array.from({ length: counts[engineClass] ?? 0 }, (_, instance): EngineInfo => {
      // On each of these GPUs the second video engine is the hardware's third.
      const hardwareInstance = engineClass === "vcs" ? 2 * instance : instance;
      const hardwareMask = 1 << FIRST_ENGINE_ID[engineClass] + hardwareInstance;
      return {
        name: `${engineClass}${instance}`,
        engineClass,
        instance,
        hardwareInstance,
        hardwareMask,
        render,
        ring: rings[render ? 0 : 1],
      };
    });
  });
}

const ONE_OF_EACH = { rcs: 1, bcs: 1, vcs: 1, vecs: 1 };
const TWO_VIDEO = { ...ONE_OF_EACH, vcs: 2 };

const HASWELL: Platform = {
  name: "hsw",
  title: "Haswell GT2",
  generation: 7,
  pciAddress: "0000:00:02.0",
  engines: engines(ONE_OF_EACH, GEN7_RINGS),
  csbEntries: 0,
  preemptsBatches: false,
  computeTimeout: false,
  addressBits: 31,
  sharedAddressSpace: true,
  localMemory: false,
  relocations: true,
  backends: ["ring"],
};
const BROADWELL: Platform = {
  ...HASWELL,
  name: "bdw",
  title: "Broadwell GT2",
  generation: 8,
  engines: engines(ONE_OF_EACH, GEN8_RINGS),
  csbEntries: 6,
  addressBits: 48,
  sharedAddressSpace: false,
  backends: ["execlists", "execlists-2019"],
};
const SKYLAKE: Platform = {
  ...BROADWELL,
  name: "skl",
  title: "Skylake GT2",
  generation: 9,
  engines: engines(ONE_OF_EACH, GEN9_RINGS),
  preemptsBatches: true,
};
const ICE_LAKE: Platform = {
  ...SKYLAKE,
  name: "icl",
  title: "Ice Lake",
  generation: 11,
  engines: engines(TWO_VIDEO, GEN11_RINGS),
  csbEntries: 12,
  backends: ["execlists", "execlists-2019", "guc"],
};
const TIGER_LAKE: Platform = {
  ...ICE_LAKE,
  name: "tgl",
  title: "Tiger Lake",
  generation: 12,
  engines: engines(TWO_VIDEO, GEN12_RINGS),
  computeTimeout: true,
};
const ALDER_LAKE_P: Platform = {
  ...TIGER_LAKE,
  name: "adlp",
  title: "Alder Lake P",
  relocations: false,
  backends: ["guc", "execlists", "execlists-2019"],
};
const DG2: Platform = {
  ...ALDER_LAKE_P,
  name: "dg2",
  title: "DG2",
  pciAddress: "0000:03:00.0",
  localMemory: true,
  engines: engines({ ...TWO_VIDEO, vecs: 2, ccs: 4 }, XE_HP_RINGS),
};

/** Engines are as in i915_pci.c. */
export const PLATFORMS: readonly Platform[] = [HASWELL, BROADWELL, SKYLAKE, ICE_LAKE, TIGER_LAKE, ALDER_LAKE_P, DG2];
