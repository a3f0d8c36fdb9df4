import type { Batch, Command } from "../hardware/batch.ts";
import { Word } from "../hardware/memory.ts";
import { InputError } from "../support/errors.ts";
import { knownKeys, list, nanoseconds, wholeNumber } from "./arguments.ts";
import type { Device } from "./device.ts";
import { BufferHandle, MAX_WORD, unwrap } from "./handles.ts";
import type { BatchCommand, BatchOptions } from "./options.ts";

const OPERATIONS = ["work", "store", "spin", "poll", "hang", "fault"] as const;
const COMMAND_KEYS = new Set([...OPERATIONS, "value", "index"]);

export interface UserBatch extends Batch {
  /** What ends it, if it is endless. */
  readonly stopWord: Word | null;
  readonly label: string | null;
}

/** The batch that `exec` was asked to run. With `noPreempt` the driver starts it with arbitration off. */
export function buildBatch(device: Device, options: BatchOptions, noPreempt: boolean): UserBatch {
  const { duration, batch, preemptible = true, label } = options;
  if (duration !== undefined && batch !== undefined) throw new InputError("exec takes a duration or a batch, not both");
  const stopWord = duration === Infinity ? new Word() : null;
  let commands: Command[];
  if (batch !== undefined) commands = list("batch", batch).map((command) => buildCommand(device, command));
  else if (stopWord !== null) commands = [{ op: "spin", word: stopWord, value: 1 }];
  else commands = [{ op: "work", word: null, value: nanoseconds("duration", duration ?? 0) }];
  const periodNs = preemptible === true
    ? 0
    : preemptible === false || preemptible === Infinity
    ? Infinity
    : nanoseconds("preemptible", preemptible);
  const arbitrationNs = noPreempt || !device.services.features.preemption ? Infinity : periodNs;
  return { commands, arbitrationNs, stopWord, label: label === undefined ? null : String(label) };
}

function buildCommand(device: Device, command: BatchCommand): Command {
  knownKeys("a batch command", command, COMMAND_KEYS);
  const [op, another] = OPERATIONS.filter((name) => name in command);
  if (op === undefined || another !== undefined) {
    throw new InputError(`a batch command needs exactly one of ${OPERATIONS.join(", ")}`);
  }
  const { [op]: operand, value = 1, index = 0 } = command as Record<string, unknown>;
  if (op === "work") return { op, word: null, value: nanoseconds("work", operand) };
  if (op === "hang" || op === "fault") return { op: operand ? op : "work", word: null, value: 0 };
  const word = unwrap(device, BufferHandle, op, operand).word(index as number);
  return { op, word, value: wholeNumber("a word's value", value, 0, MAX_WORD) };
}
