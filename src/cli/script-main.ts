import type { Workload } from "../run/options.ts";

/**
 * Makes a script its own command, with the flags, output and exit codes of `i915sim run`. It needs no permission,
 * except to read or write a file that a flag names. Deno only.
 *
 * ```ts no-assert
 * import { wsim } from "@i915sim/i915sim";
 * const workload = wsim("1.RCS.1000.0.1");
 * if (import.meta.main) await main(workload);
 * ```
 */
export async function main(workload: Workload | readonly Workload[]): Promise<void> {
  // Loaded late, so that importing the library brings in no code that only Deno can run.
  const [{ exitCodeOf, invoke }, { runCommand }] = await Promise.all([
    import("./command.ts"),
    import("./run-command.ts"),
  ]);
  const workloads = Array.isArray(workload) ? workload : [workload as Workload];
  const paths = Deno.mainModule.startsWith("file:") ? [decodeURIComponent(new URL(Deno.mainModule).pathname)] : [];
  const code = await exitCodeOf(() => invoke(runCommand(workloads, paths), Deno.args));
  if (code !== 0) Deno.exit(code);
}
