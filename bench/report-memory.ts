/** Preloaded into a command, to print its peak memory in KiB as it ends. */
import process from "node:process";

addEventListener("unload", () => console.error(process.resourceUsage().maxRSS));
