import assert from "node:assert/strict";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";

export const inCheckout = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
export const MOD_URL = new URL("../../mod.ts", import.meta.url).href;

/** A scratch folder with the given files, and commands that run in it. */
export function folder(files = {}) {
  const cwd = Deno.makeTempDirSync();
  for (const [name, content] of Object.entries(files)) {
    Deno.mkdirSync(dirname(`${cwd}/${name}`), { recursive: true });
    Deno.writeFileSync(`${cwd}/${name}`, typeof content === "string" ? new TextEncoder().encode(content) : content);
  }
  const command = (args) =>
    new Deno.Command(Deno.execPath(), {
      args,
      cwd,
      env: { NO_COLOR: "1", I915SIM_CWD: "", INIT_CWD: cwd },
      stdout: "piped",
      stderr: "piped",
    });
  const simArgs = (args) => ["run", "--quiet", "-A", inCheckout("src/cli/main.ts"), ...args];
  const deno = async (...args) => {
    const { code, stdout, stderr } = await command(args).output();
    return { code, out: new TextDecoder().decode(stdout), err: new TextDecoder().decode(stderr) };
  };
  const sim = (...args) => deno(...simArgs(args));
  return {
    cwd,
    deno,
    sim,
    /** Many `run` or `settings` commands, one after another in one process, which saves the start-up of each. */
    async simEach(commands) {
      const { code, out, err } = await deno(
        "run",
        "--quiet",
        "-A",
        inCheckout("tests/cli/batch.ts"),
        JSON.stringify(commands),
      );
      assert.equal(code, 0, err);
      return JSON.parse(out);
    },
    spawn: (...args) => command(simArgs(args)).spawn(),
    async json(...args) {
      const { code, out, err } = await sim(...args, "--json");
      assert.equal(code, 0, err);
      return JSON.parse(out);
    },
    read: (name) => Deno.readTextFileSync(`${cwd}/${name}`),
    names: () => [...Deno.readDirSync(cwd)].map((entry) => entry.name).sort(),
    [Symbol.dispose]: () => Deno.removeSync(cwd, { recursive: true }),
  };
}

export const script = (body) =>
  `import { scenario } from "${MOD_URL}";\nexport default scenario({ clients: { *mine(gpu) {\n${body}\n} } });\n`;
