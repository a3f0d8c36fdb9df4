import { InputError } from "../support/errors.ts";
import { knownKeys, nanoseconds } from "./arguments.ts";
import type { Device } from "./device.ts";
import type { WaitOptions } from "./options.ts";

const WAIT_KEYS = new Set<keyof WaitOptions>(["timeout"]);

/** When a wait gives up. An ioctl is timed in jiffies, and the poll of a file with a precise timer. */
export function deadlineNs(
  { services }: Device,
  options: WaitOptions | undefined,
  clock: "jiffies" | "precise",
): number {
  if (options === undefined) return Infinity;
  if (typeof options === "number") throw new InputError(`write a wait's timeout as { timeout: ${options} }`);
  knownKeys("the options of a wait", options, WAIT_KEYS);
  const { timeout = Infinity } = options;
  if (timeout === Infinity) return Infinity;
  nanoseconds("timeout", timeout);
  return clock === "jiffies" ? services.jiffies.afterTimeoutNs(timeout) : services.sim.now + timeout;
}
