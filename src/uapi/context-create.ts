import type { PhysicalEngine } from "../driver/engine.ts";
import { GemContext, type Slot } from "../driver/gem/context.ts";
import { ErrnoError } from "../support/errors.ts";
import { quote, unknownName } from "../support/text.ts";
import { engineMask, engineNamed, knownKeys, list } from "./arguments.ts";
import type { Client } from "./client.ts";
import { walkExtensions } from "./extensions.ts";
import { ContextHandle } from "./handles.ts";
import type { BalancedSlot, ContextOptions, EngineSlot, LoadBalanceExtension, ParallelSlot } from "./options.ts";

/** The ring selector of execbuf has six bits. */
const MOST_SLOTS = 64;
const CONTEXT_KEYS = new Set<keyof ContextOptions>([
  "priority",
  "engines",
  "engineExtensions",
  "bannable",
  "recoverable",
  "persistent",
  "singlePort",
]);
const PARALLEL_KEYS = new Set<keyof ParallelSlot>(["parallel"]);
const BALANCED_KEYS = new Set<keyof BalancedSlot>(["balance", "bonds"]);

/** `number` is what the request log calls the context. */
export function createContext(client: Client, options: ContextOptions, number: number): ContextHandle {
  knownKeys("the options of createContext", options, CONTEXT_KEYS);
  const { driver, defaultSlots, services } = client.device;
  if (driver.resets.wedged) throw new ErrnoError("EIO", "the GPU is wedged");
  if (client.file.hangs.banned) throw new ErrnoError("EIO", "the client is banned from making contexts");
  const mapped = options.engines !== undefined || options.engineExtensions !== undefined;
  const slots = mapped ? engineMap(driver.engines, options) : defaultSlots;
  if (!services.features.parallel && slots.some((slot) => slot?.parallel)) {
    throw new ErrnoError("ENODEV", "parallel submission needs the execlists or guc back end");
  }
  if (!services.features.bonds && slots.some((slot) => slot?.bonds && slot.siblings.length > 1)) {
    client.device.trace.warning("GuC has no bonds, so they do nothing; the driver would refuse them");
  }
  const handle = new ContextHandle(client, new GemContext(driver, slots, client.creator), number, mapped);
  setRecoveryOptions(handle, options);
  handle.context.singlePort = options.singlePort === true;
  if (options.priority !== undefined) handle.setPriority(options.priority);
  return handle;
}

function setRecoveryOptions(
  { context, client }: ContextHandle,
  { bannable = true, recoverable = true, persistent }: ContextOptions,
): void {
  const { services: { settings, features }, driver } = client.device;
  if (!bannable && !client.privileged) {
    throw new ErrnoError("EPERM", "only a privileged client may make an unbannable context");
  }
  if (persistent === true && settings.hangcheck === 0) {
    throw new ErrnoError("EINVAL", "a persistent context needs enable_hangcheck");
  }
  if (persistent === false && !(features.preemption && driver.resets.engineResetAllowed)) {
    throw new ErrnoError("ENODEV", "a context that is not persistent needs preemption and engine resets");
  }
  context.hangs.bannable = bannable;
  context.hangs.recoverable = recoverable;
  context.persistent = persistent ?? context.persistent;
}

function parallelSlot(engines: readonly PhysicalEngine[], slot: ParallelSlot): Slot {
  knownKeys("a parallel slot", slot, PARALLEL_KEYS);
  const siblings = list("parallel", slot.parallel).map((name) => engineNamed(engines, name, "EINVAL"));
  const follows = ({ info, index }: PhysicalEngine, at: number): boolean =>
    !info.render && info.engineClass === siblings[0].info.engineClass && index === siblings[0].index + at;
  if (siblings.length >= 2 && siblings.every(follows)) return { siblings, parallel: true };
  throw new ErrnoError(
    "EINVAL",
    "a parallel slot needs two or more consecutive engines of a class other than render and compute",
  );
}

function engineMap(engines: readonly PhysicalEngine[], options: ContextOptions): (Slot | null)[] {
  const given = list("engines", options.engines ?? []);
  if (given.length > MOST_SLOTS) throw new ErrnoError("EINVAL", `an engine map has at most ${MOST_SLOTS} slots`);
  const slots = Array.from(given, (slot) => slotFor(engines, slot ?? null));
  walkExtensions<LoadBalanceExtension>(options.engineExtensions, {
    load_balance({ slot, siblings }) {
      if (!Number.isInteger(slot) || slot < 0 || slot >= slots.length) {
        throw new ErrnoError("EINVAL", `slot ${quote(slot)} is outside an engine map of ${slots.length}`);
      }
      if (slots[slot] !== null) throw new ErrnoError("EEXIST", `slot ${slot} of the engine map is already filled`);
      slots[slot] = balancedSlot(engines, { balance: siblings });
    },
  });
  return slots;
}

function slotFor(engines: readonly PhysicalEngine[], slot: EngineSlot): Slot | null {
  if (slot === null) return null;
  if (typeof slot === "string") return { siblings: [engineNamed(engines, slot, "ENOENT")] };
  if (typeof slot === "object" && "parallel" in slot) return parallelSlot(engines, slot);
  knownKeys("a slot that is not an engine's name", slot, BALANCED_KEYS);
  return balancedSlot(engines, slot);
}

function enginesOfClass(engines: readonly PhysicalEngine[], name: string): PhysicalEngine[] {
  const found = engines.filter((engine) => engine.info.engineClass === name);
  if (found.length > 0) return found;
  const classes = new Set(engines.map((engine) => engine.info.engineClass));
  throw new ErrnoError("EINVAL", unknownName("engine class", name, [...classes]));
}

function balancedSlot(engines: readonly PhysicalEngine[], { balance, bonds }: BalancedSlot): Slot | null {
  const siblings = typeof balance === "string"
    ? enginesOfClass(engines, balance)
    : list("balance", balance).map((name) => engineNamed(engines, name, "EINVAL"));
  if (siblings.length === 0) return null;
  if (new Set(siblings).size < siblings.length) {
    throw new ErrnoError("EINVAL", "a virtual engine lists a sibling twice");
  }
  if (siblings.some((sibling) => sibling.info.engineClass !== siblings[0].info.engineClass)) {
    throw new ErrnoError("EINVAL", "the siblings of a virtual engine must be of one class");
  }
  const siblingMask = siblings.reduce((mask, sibling) => mask | sibling.mask, 0);
  const pairs = Object.entries(bonds ?? {}).map(([master, names]): [PhysicalEngine, number] => {
    const mask = engineMask(engines, "a bond", names!);
    if (mask === 0 || mask & ~siblingMask) {
      throw new ErrnoError("EINVAL", "a bond must list siblings of its virtual engine");
    }
    return [engineNamed(engines, master, "EINVAL"), mask];
  });
  return { siblings, bonds: pairs.length > 0 ? new Map(pairs) : undefined };
}
