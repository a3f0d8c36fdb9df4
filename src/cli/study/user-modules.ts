/** Watches what users' scripts and policies import. */
import * as modules from "node:module";
import { basename } from "node:path";
import { fileURLToPath } from "node:url";
import { LIMITS } from "../../support/limits.ts";
import type { ScriptSource } from "../../workload/scenario.ts";
import { hashOfScript } from "../load-script.ts";
import { statOrNull } from "../output-file.ts";

/** Beginnings of URLs. The entry point is `mod.js` once packed. */
const OWN_MODULES = ["../../", "../../../mod."].map((path) => new URL(path, import.meta.url).href);
const MARK = "i915sim-run";
/** Modules are never freed, and each import gets slower as they pile up. */
const MOST_RUNS = 100;

const isOurs = (url: string): boolean => url.startsWith("node:") || OWN_MODULES.some((own) => url.startsWith(own));
const isLocal = (url: string): boolean => url.startsWith("file:") && !/\/(node_modules|npm)\//.test(url);

/** What an action gives, and the user's own files of code and JSON that it imported. */
export async function notingImports<Result>(action: () => Promise<Result>): Promise<[Result, ScriptSource[]]> {
  const paths = new Set<string>();
  const hooks = modules.registerHooks?.({
    resolve(specifier, context, next) {
      const resolved = next(specifier, context);
      const { url } = resolved;
      if (isLocal(url) && !isOurs(url) && /\.([cm]?[jt]s|json)$/i.test(url)) paths.add(fileURLToPath(url));
      return resolved;
    },
  });
  try {
    const result = await action();
    const readable = [...paths].filter((path) => (statOrNull(path)?.size ?? Infinity) <= LIMITS.fileBytes);
    const sources = readable.map((path) => ({ file: basename(path), sha256: hashOfScript(path) }));
    return [result, sources.sort((a, b) => a.sha256 < b.sha256 ? -1 : 1)];
  } finally {
    hooks?.deregister();
  }
}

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
        if (!byUser || isOurs(url)) return resolved;
        if (isLocal(url)) {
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
