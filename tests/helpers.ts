import { scenario, simulate, wsim } from "../mod.ts";

/** Runs a workload under the invariants. `log` has its requests in order of client and id. */
export function run(workload, options = {}) {
  const log = [];
  const result = simulate(workload, { check: true, ...options, onRequest: (record) => log.push(record) });
  log.sort((a, b) => a.client - b.client || a.id - b.id);
  return { ...result, log, engine: (name) => result.engines.find((engine) => engine.name === name) };
}

export const runClients = (clients, options = {}) => run(scenario({ clients }), options);

export const runClient = (client, options = {}) => runClients({ client }, options);

/** With zero costs, so that the schedule is arithmetic. */
export const runIdeal = (text, options = {}, wsimOptions = {}) =>
  run(wsim(text, wsimOptions), { ideal: true, ...options });

/** One field of each request, in microseconds. */
export const inUs = (log, field) => log.map((record) => record[field] / 1000);

/** The error that an action throws. */
export function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error("nothing was thrown");
}

/** The folder with IGT's workloads in `wsim/` and gem_wsim's recorded actions in `wsim-actions/`. */
export const CORPUS = Deno.env.get("I915SIM_CORPUS") || null;

export function corpusTest(name, body) {
  Deno.test({ name: CORPUS ? name : `${name} (skipped: I915SIM_CORPUS is not set)`, ignore: !CORPUS, fn: body });
}

/** Gives a `Deno.test` for tests that need that program. */
export function testsNeeding(program, harmlessFlag) {
  let ignore = false;
  try {
    new Deno.Command(program, { args: [harmlessFlag] }).outputSync();
  } catch {
    ignore = true;
  }
  return (name, fn) =>
    Deno.test({ name: ignore ? `${name} (skipped: ${program} is not installed)` : name, ignore, fn });
}
