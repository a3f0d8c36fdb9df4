/** Preloaded into a command, to print its peak memory in KiB as it ends. */
import process from "node:process";

/** On Linux `maxRSS` starts from that of the parent, which here is large. */
function peakKibibytes(): number {
  if (Deno.build.os !== "linux") return process.resourceUsage().maxRSS;
  return Number(Deno.readTextFileSync("/proc/self/status").match(/VmHWM:\s*(\d+)/)![1]);
}

addEventListener("unload", () => console.error(peakKibibytes()));
