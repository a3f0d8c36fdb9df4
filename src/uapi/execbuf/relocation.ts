/** Phase 3. Rewrites the addresses in buffers whose targets are not where the caller presumed (eb_relocate_entry). */
import type { BufferObject } from "../../driver/gem/buffer-object.ts";
import type { Task } from "../../kernel/mod.ts";
import { ErrnoError } from "../../support/errors.ts";
import { knownKeys, list, wholeNumber } from "../arguments.ts";
import { canonicalAddress } from "../batch-commands.ts";
import type { Relocation } from "../execbuf-options.ts";
import { BufferHandle, unwrap } from "../handles.ts";
import type { Call, Entry } from "./call.ts";

const RELOCATION_KEYS = new Set<keyof Relocation>([
  "target",
  "offset",
  "delta",
  "presumedOffset",
  "readDomains",
  "writeDomains",
]);
const GPU_DOMAINS = new Set(["render", "sampler", "command", "instruction", "vertex"]);

function moved({ given, vma }: Entry): boolean {
  return given !== null && (given.offset ?? 0) !== canonicalAddress(vma.start);
}

/** With NO_RELOC the lists are not even read, unless some object is not where the caller said. */
export function needsRelocation({ entries, noReloc }: Call): boolean {
  if (entries.length === 0 || entries[0].given === null) return false;
  return entries.some((entry) => entry.relocations.length > 0) && (!noReloc || entries.some(moved));
}

export function* relocate({ client, entries }: Call): Task {
  const { device } = client;
  const { settings } = device.services;
  const byObject = new Map(entries.map((entry) => [entry.vma.object, entry]));
  const slow = entries.some(({ given, relocations }) => given!.relocationsFault && relocations.length > 0);
  let costNs = slow ? settings.relocationSlowNs : 0;
  for (const entry of entries) {
    for (const relocation of entry.relocations) {
      knownKeys("a relocation", relocation, RELOCATION_KEYS);
      const target = byObject.get(unwrap(device, BufferHandle, "a relocation's target", relocation.target).object);
      if (target === undefined) throw new ErrnoError("ENOENT", "a relocation's target is not among the objects");
      if (writesThrough(relocation)) target.write = true;
      // The slow path copies each entry before it looks at it.
      costNs += settings.relocationCheckNs * (slow ? 2 : 1);
      const address = canonicalAddress(target.vma.start);
      if (relocation.presumedOffset === address) continue;

      const { object } = entry.vma;
      checkOffset(relocation, object);
      const delta = wholeNumber("a relocation's delta", relocation.delta ?? 0, -(2 ** 31), 2 ** 31 - 1);
      // The CPU writes the buffer, and so must wait for the GPU to be done with it.
      yield* client.block("waiting to relocate a buffer", object.fencesBefore("write"), "completion", Infinity);
      object.setAddressAt(relocation.offset, (target.vma.start + delta + 2 ** 48) % 2 ** 48);
      entry.async = false;
      // The slow path works on its copy, and tells the caller only that the presumed offsets are no longer good.
      relocation.presumedOffset = slow ? -1 : address;
      costNs += settings.relocationNs;
      client.relocations++;
    }
  }
  if (costNs > 0) yield costNs;
}

function writesThrough({ readDomains = [], writeDomains = [] }: Relocation): boolean {
  const domains = [...list("readDomains", readDomains), ...list("writeDomains", writeDomains)];
  if (new Set(writeDomains).size > 1) throw new ErrnoError("EINVAL", "a relocation has one write domain at most");
  if (!domains.every((domain) => GPU_DOMAINS.has(domain))) {
    throw new ErrnoError("EINVAL", `a relocation's domains must be among ${[...GPU_DOMAINS].join(", ")}`);
  }
  return writeDomains.length > 0;
}

function checkOffset({ offset }: Relocation, { size }: BufferObject): void {
  if (Number.isInteger(offset) && offset >= 0 && offset % 4 === 0 && offset <= size - 8) return;
  throw new ErrnoError("EINVAL", "a relocation's offset must be a multiple of 4 within its buffer");
}

/** Hands each object's address back to the caller. */
export function reportOffsets({ entries }: Call): void {
  for (const { given, vma } of entries) if (given !== null) given.offset = canonicalAddress(vma.start);
}
