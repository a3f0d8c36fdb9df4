import type { Simulation } from "../../kernel/mod.ts";
import { PlainFence } from "./containers.ts";
import type { Waiter } from "./waiter.ts";

/** A thread's place in the queue for a lock. It signals once the thread has the lock. */
export class Turn extends PlainFence {
  constructor(readonly lock: Lock, readonly waiter: Waiter) {
    super(lock.turnName);
  }
}

/** A mutex that a thread may hold while it sleeps. Assumed: threads get it strictly in the order they asked. */
export class Lock {
  holder: Turn | null = null;
  #queue: Set<Turn> | null = null;

  constructor(private readonly sim: Simulation, readonly turnName: string) {}

  ask(waiter: Waiter): Turn {
    const turn = new Turn(this, waiter);
    if (this.holder === null) this.#give(turn);
    else (this.#queue ??= new Set()).add(turn);
    return turn;
  }

  /** Ends a turn, or gives up waiting for it. */
  leave(turn: Turn): void {
    if (turn !== this.holder) return void this.#queue!.delete(turn);
    this.holder = null;
    const next = this.#queue?.values().next().value;
    if (next === undefined) return;
    this.#queue!.delete(next);
    this.#give(next);
  }

  #give(turn: Turn): void {
    this.holder = turn;
    turn.signal(this.sim.now);
  }
}
