import * as modules from "node:module";

/** Beginnings of URLs. The entry point is `mod.js` once packed. */
const OWN_MODULES = ["../../", "../../../mod."].map((path) => new URL(path, import.meta.url).href);
const MARK = "i915sim-run";
/** Modules are never freed, and each import gets slower as they pile up. */
const MOST_RUNS = 100;

/**
 * Gives every run its own instances of the user's modules, so that what one run leaves in them cannot reach the next.
 * Otherwise a result would depend on which runs shared a worker.
 */
export class FreshModules {
  readonly #globals = Reflect.ownKeys(globalThis).length;
  #run = 0;
  /** Whether users' code has reached state that cannot be renewed. */
  #tainted = modules.registerHooks === undefined;

  constructor() {
    modules.registerHooks?.({
      resolve: (specifier, context, next) => {
        const resolved = next(specifier, context);
        const { url } = resolved;
        const byUser = specifier.startsWith("file:") || context.parentURL?.includes(MARK);
        if (!byUser || url.startsWith("node:") || OWN_MODULES.some((own) => url.startsWith(own))) return resolved;
        if (url.startsWith("file:") && !/\/(node_modules|npm)\//.test(url)) {
          const marked = new URL(url);
          marked.searchParams.set(MARK, String(this.#run));
          return { ...resolved, url: marked.href };
        }
        this.#tainted ||= !specifier.includes("@i915sim/");
        return resolved;
      },
    });
  }

  /** Ends a run. False if the next needs a new worker. */
  renew(): boolean {
    return ++this.#run < MOST_RUNS && !this.#tainted && Reflect.ownKeys(globalThis).length === this.#globals;
  }
}
