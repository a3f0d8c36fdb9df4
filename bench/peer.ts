/** Other simulators, built from bench/peers and kept running, so that they are timed as ours is. */
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";

const SOURCES = join(import.meta.dirname!, "peers");

export interface Peer {
  readonly name: string;
  /** The Debian packages that it needs. */
  readonly packages: string;
  /** Events in one timed call. */
  readonly events: number;
  /** Null if it cannot be built or run here. */
  readonly command: readonly string[] | null;
}

const works = (program: string, ...args: string[]): boolean => spawnSync(program, args).status === 0;

export function findPeers(folder: string): Peer[] {
  const compiled = (name: string, ...libraries: string[]): string[] | null => {
    const program = join(folder, name);
    const source = join(SOURCES, `${name}.cpp`);
    return works("g++", "-O2", "-std=c++17", source, "-o", program, ...libraries) ? [program] : null;
  };
  // Debian's modules are for Debian's Python, which need not be the first on the path.
  const python = ["python3", "/usr/bin/python3"].find((program) => works(program, "-c", "import simpy"));
  return [
    { name: "std::priority_queue", packages: "g++", events: 500_000, command: compiled("priority-queue") },
    { name: "SystemC", packages: "g++ libsystemc-dev", events: 500_000, command: compiled("systemc", "-lsystemc") },
    {
      name: "SimPy",
      packages: "python3-simpy3",
      events: 100_000,
      command: python === undefined ? null : [python, join(SOURCES, "hold_simpy.py")],
    },
  ];
}

export interface RunningPeer {
  run(): Promise<unknown>;
  stop(): void;
}

export function startPeer({ command, events }: Peer, pending: number): RunningPeer {
  const [program, ...args] = command!;
  const child = spawn(program, [...args, String(pending)], {
    env: { ...Deno.env.toObject(), SC_COPYRIGHT_MESSAGE: "DISABLE" },
    stdio: ["pipe", "pipe", "inherit"],
  });
  child.on("exit", (code) => code === 0 || child.stdout.emit("error", new Error(`${program} ended with ${code}`)));
  return {
    run() {
      child.stdin.write(`${events}\n`);
      return once(child.stdout, "data");
    },
    stop: () => child.stdin.end(),
  };
}
