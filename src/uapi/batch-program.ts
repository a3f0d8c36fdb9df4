import type { Batch, Command } from "../hardware/batch.ts";
import type { Word } from "../hardware/memory.ts";
import { InputError } from "../support/errors.ts";
import { knownKeys, list, nanoseconds, wholeNumber } from "./arguments.ts";
import type { Device } from "./device.ts";
import { BufferHandle, MAX_WORD, unwrap } from "./handles.ts";
import type { BatchCommand, ExecOptions } from "./options.ts";

const OPERATIONS = ["work", "store", "spin", "poll"] as const;
const COMMAND_KEYS = new Set([...OPERATIONS, "value", "index"]);

/** The batch that `exec` was asked to run. `stopWord` is what ends it, if it is endless. */
export function buildBatch(device: Device, options: ExecOptions, stopWord: Word | null): Batch {
  const { duration, batch, preemptible = true, holdPreemption } = options;
  if (duration !== undefined && batch !== undefined) throw new InputError("exec takes a duration or a batch, not both");
  let commands: Command[];
  if (batch !== undefined) commands = list("batch", batch).map((command) => buildCommand(device, command));
  else if (stopWord !== null) commands = [{ op: "spin", word: stopWord, value: 1 }];
  else commands = [{ op: "work", word: null, value: nanoseconds("duration", duration ?? 0) }];
  const never = preemptible === false || preemptible === Infinity || holdPreemption === true;
  return {
    commands,
    arbitrationNs: never ? Infinity : preemptible === true ? 0 : nanoseconds("preemptible", preemptible),
  };
}

function buildCommand(device: Device, command: BatchCommand): Command {
  knownKeys("a batch command", command, COMMAND_KEYS);
  const [op, another] = OPERATIONS.filter((name) => name in command);
  if (op === undefined || another !== undefined) {
    throw new InputError(`a batch command needs exactly one of ${OPERATIONS.join(", ")}`);
  }
  const { [op]: operand, value = 1, index = 0 } = command as Record<string, unknown>;
  if (op === "work") return { op, word: null, value: nanoseconds("work", operand) };
  const word = unwrap(device, BufferHandle, op, operand).word(index as number);
  return { op, word, value: wholeNumber("a word's value", value, 0, MAX_WORD) };
}
