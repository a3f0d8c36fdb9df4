import assert from "node:assert/strict";
import { cpSync, existsSync } from "node:fs";
import { join } from "node:path";
import { inCheckout } from "../cli/helpers.ts";

/** A folder outside the checkout, with commands that must succeed in it. */
export function outside() {
  const root = Deno.makeTempDirSync();
  const path = (...names) => join(root, ...names);
  return {
    path,
    async run(cwd, command, ...args) {
      const env = { NO_COLOR: "1", I915SIM_CWD: "", PATH: `${path("bin")}:${Deno.env.get("PATH")}` };
      const { code, stdout, stderr } = await new Deno.Command(command, { args, cwd: path(cwd), env }).output();
      const [out, err] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
      assert.equal(code, 0, `${command} ${args.join(" ")}\n${out}${err}`);
      return out;
    },
    write(folder, files) {
      Deno.mkdirSync(path(folder), { recursive: true });
      for (const [name, content] of Object.entries(files)) {
        Deno.writeTextFileSync(path(folder, name), typeof content === "string" ? content : JSON.stringify(content));
      }
    },
    read: (...names) => Deno.readTextFileSync(path(...names)),
    [Symbol.dispose]: () => Deno.removeSync(root, { recursive: true }),
  };
}

/** Commits the package as it is on the disk to a new repository, and clones that into `clone`. */
export async function cloneInto(place) {
  const { publish } = JSON.parse(Deno.readTextFileSync(inCheckout("deno.json")));
  for (const name of [...publish.include, "deno.lock"].filter((name) => existsSync(inCheckout(name)))) {
    cpSync(inCheckout(name), place.path("origin", name), { recursive: true });
  }
  const git = (...args) => place.run("origin", "git", "-c", "user.name=test", "-c", "user.email=test", ...args);
  await git("init", "-q");
  await git("add", ".");
  await git("commit", "-qm", "The package");
  await git("clone", "-q", `file://${place.path("origin")}`, place.path("clone"));
  // An installed command looks for `deno` on the path.
  Deno.mkdirSync(place.path("bin"));
  Deno.symlinkSync(Deno.execPath(), place.path("bin", "deno"));
}
