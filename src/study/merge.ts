import { InputError } from "../support/errors.ts";
import { formatCount } from "../support/text.ts";
import { fillIn, missingSlots, runsOf, slotsOf } from "./outline.ts";
import { checkResult, isSweep, studyDifference } from "./saved.ts";
import type { Shard, SweepResult } from "./sweep-result.ts";

const MOST_NAMED = 20;

const shardOf = ({ shard }: SweepResult): Shard => shard ?? { index: 1, count: 1 };
const shardName = ({ index, count }: Shard): string => `shard ${index}/${count}`;

/** `names` are what to call the parts in messages. */
export function mergeNamed(values: readonly unknown[], names: readonly string[]): SweepResult {
  if (values.length === 0) throw new InputError("there is nothing to merge; give every shard");
  const parts = values.map((value, at) => {
    const part = checkResult(value, names[at]);
    if (isSweep(part)) return part;
    throw new InputError(`${names[at]} is a single run, not a shard of a sweep`);
  });
  const { count } = shardOf(parts[0]);
  const holders = new Map<number, string>();
  for (const [at, part] of parts.entries()) {
    const [name, shard] = [names[at], shardOf(part)];
    const how = studyDifference(parts[0], part, "in the first", "in the second");
    if (how) throw new InputError(`${names[0]} and ${name} are from different studies: ${how}`);
    if (shard.count !== count) {
      const whole = count === 1 ? names[0] : shard.count === 1 ? name : undefined;
      if (whole !== undefined) {
        throw new InputError(`${whole} is a whole sweep, and not one of the shards; leave it out`);
      }
      throw new InputError(
        `${name} is ${shardName(shard)}, from a different split than ${names[0]}, which is of ${count}`,
      );
    }
    if (holders.has(shard.index)) {
      throw new InputError(`${shardName(shard)} is given twice: ${holders.get(shard.index)} and ${name}`);
    }
    holders.set(shard.index, name);
    checkWhole(part, name);
  }
  const missing = Array.from({ length: count }, (_, at) => at + 1).filter((index) => !holders.has(index));
  if (missing.length > 0) {
    const list = missing.slice(0, MOST_NAMED).map((index) => `${index}/${count}`).join(", ");
    const more = missing.length > MOST_NAMED ? ` and ${formatCount(missing.length - MOST_NAMED)} more` : "";
    throw new InputError(missing.length === 1 ? `shard ${list} is missing` : `shards ${list}${more} are missing`);
  }
  const { shard: _shard, ...outline } = parts[0];
  return fillIn(outline, parts.flatMap(runsOf));
}

function checkWhole(part: SweepResult, name: string): void {
  const [missing, wanted] = [missingSlots(part).length, slotsOf(part).length];
  if (missing > 0) {
    throw new InputError(
      `${name} is unfinished: ${formatCount(missing)} of the ${formatCount(wanted)} runs of ${
        shardName(shardOf(part))
      } are missing; give its sweep command again`,
    );
  }
  if (runsOf(part).length > wanted) throw new InputError(`${name} is damaged: it has runs that are not its own`);
}

/**
 * Joins the shards of a sweep into the result that the whole sweep would have given.
 *
 * Throws an `InputError` if one is missing, doubled, unfinished or from another study.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { sweep, wsim } from "@i915sim/i915sim";
 * const workload = wsim("1.RCS.500-1500.0.1");
 * const shards = [1, 2].map((index) => sweep(workload, { shard: { index, count: 2 } }));
 * assert.deepEqual(merge(shards), sweep(workload));
 * ```
 */
export function merge(shards: readonly SweepResult[]): SweepResult {
  if (!Array.isArray(shards)) throw new InputError("merge takes a list of the shards' results");
  return mergeNamed(shards, shards.map((_, at) => `result ${at + 1}`));
}
