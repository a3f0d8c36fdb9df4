import type { EngineContext } from "../driver/gem/engine-context.ts";
import { ErrnoError } from "../support/errors.ts";
import { quote, unknownName } from "../support/text.ts";
import type { ContextHandle } from "./handles.ts";
import type { ExecOptions } from "./options.ts";

/** The ring that `exec` was asked to use. */
export function selectEngine(handle: ContextHandle, engine: ExecOptions["engine"]): EngineContext {
  const { context } = handle;
  const slot = typeof engine === "string" ? slotNamed(handle, engine) : engine ?? 0;
  if (typeof engine === "number" && !handle.mapped) {
    throw new ErrnoError("EINVAL", "a slot number needs a context with an engine map; name the engine instead");
  }
  if (typeof slot !== "number" || !context.slots[slot]) {
    throw new ErrnoError("EINVAL", `the context has no engine in slot ${quote(slot)}`);
  }
  return context.engineContext(slot);
}

function slotNamed({ context: { slots }, mapped, client }: ContextHandle, name: string): number {
  if (name === "vcs" && !mapped) return client.file.videoEngine.index;
  let firstOfClass = -1;
  for (let index = 0; index < slots.length; index++) {
    const siblings = slots[index]?.siblings;
    if (siblings === undefined) continue;
    if (siblings.length === 1 && siblings[0].name === name) return index;
    if (siblings[0].info.engineClass !== name) continue;
    if (siblings.length > 1) return index;
    if (firstOfClass < 0) firstOfClass = index;
  }
  if (firstOfClass >= 0) return firstOfClass;
  const filled = slots.filter((slot) => slot !== null);
  const names = [
    ...new Set(filled.map(({ siblings }) => siblings[0].info[siblings.length > 1 ? "engineClass" : "name"])),
  ];
  if (!mapped) throw new ErrnoError("EINVAL", unknownName("engine", name, names));
  throw new ErrnoError(
    "EINVAL",
    `the context's engine map has no ${quote(name)}; it has ${names.join(", ") || "nothing"}`,
  );
}
