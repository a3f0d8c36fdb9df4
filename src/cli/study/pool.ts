import type { SweepRun } from "../../study/sweep-result.ts";
import { failedRun } from "../../study/trial.ts";
import { InputError } from "../../support/errors.ts";
import type { Reply, Setup, Task } from "./messages.ts";
import { WORKER_URL } from "./worker.ts";

/** Worker threads that last from one run to the next. They start only as there is work for them. */
export class Pool {
  readonly #jobs: number;
  readonly #setup: Setup;
  readonly #all = new Set<Worker>();
  readonly #idle: Worker[] = [];

  constructor(jobs: number, setup: Setup) {
    this.#jobs = jobs;
    this.#setup = setup;
  }

  /** Does a task for each item, and calls `onDone` in whatever order they end. */
  async run<Item>(
    items: readonly Item[],
    taskOf: (item: Item) => Task,
    onDone: (item: Item, run: SweepRun) => void,
  ): Promise<void> {
    let next = 0;
    const take = (): readonly [Item, Promise<Reply>] | null =>
      next < items.length ? [items[next], this.#ask(taskOf(items[next++]))] : null;
    const lane = async (): Promise<void> => {
      for (let current = take(); current !== null;) {
        const [item, reply] = [current[0], await current[1]];
        if ("fatal" in reply) throw new InputError(reply.fatal);
        // The worker gets its next task first, and so does not wait while this one is saved.
        current = take();
        onDone(item, reply.run);
      }
    };
    await Promise.all(Array.from({ length: Math.min(this.#jobs, items.length) }, lane));
  }

  [Symbol.dispose](): void {
    for (const worker of this.#all) this.#retire(worker);
  }

  #ask(task: Task): Promise<Reply> {
    const worker = this.#idle.pop() ?? this.#start();
    return new Promise((resolve) => {
      worker.onmessage = ({ data }: MessageEvent<Reply>) => {
        if ("fatal" in data || data.spent) this.#retire(worker);
        else this.#idle.push(worker);
        resolve(data);
      };
      worker.onerror = (event) => {
        event.preventDefault();
        this.#retire(worker);
        const run = failedRun(task.seed, { kind: "error", message: `its thread stopped: ${event.message}` });
        resolve({ run, spent: true });
      };
      worker.postMessage(task);
    });
  }

  #start(): Worker {
    const worker = new Worker(WORKER_URL, { type: "module" });
    worker.postMessage(this.#setup);
    this.#all.add(worker);
    return worker;
  }

  #retire(worker: Worker): void {
    worker.onmessage = null;
    worker.terminate();
    this.#all.delete(worker);
  }
}
