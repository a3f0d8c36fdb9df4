import type { Command } from "../../hardware/batch.ts";

/** In a batch buffer every instruction takes this much room, and one with an address keeps it there. */
export const INSTRUCTION_BYTES = 8;

/** A batch as a client wrote it. Construction turns it into the commands that an engine runs. */
export type Instruction =
  | Command
  | { readonly op: "storeAt"; readonly address: number; readonly value: number }
  | { readonly op: "jump"; readonly target: number }
  | { readonly op: "command" | "loadRegister"; readonly name: string }
  | { readonly op: "end" };
