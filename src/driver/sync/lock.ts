import type { Simulation } from "../../kernel/mod.ts";
import { Link, List } from "../../support/list.ts";
import { PlainFence } from "./containers.ts";
import type { Waiter } from "./waiter.ts";

/** A thread's place in the queue for a lock. It signals once the thread has the lock. */
export class Turn extends PlainFence {
  /** Set if it had to queue. */
  link: Link<Turn> | null = null;
  /** Set by a thread that has woken with the lock and goes on holding it. */
  takenUp = false;

  constructor(readonly lock: Lock, readonly waiter: Waiter) {
    super(lock.turnName);
  }
}

/** A mutex that a thread may hold while it sleeps. Threads that queue get it in the order they came. */
export class Lock {
  holder: Turn | null = null;
  readonly #queue = new List<Link<Turn>>();

  constructor(private readonly sim: Simulation, readonly turnName: string) {}

  /** While the next in the queue is still waking, a thread that runs may slip in before it (__mutex_unlock_slowpath). */
  get barred(): boolean {
    return this.holder !== null && this.holder.takenUp;
  }

  ask(waiter: Waiter): Turn {
    const turn = new Turn(this, waiter);
    if (this.holder === null) this.#give(turn);
    else this.#queue.pushBack(turn.link = new Link(turn));
    return turn;
  }

  /** Ends a turn, or gives up waiting for it. */
  leave(turn: Turn): void {
    if (turn !== this.holder) return this.#queue.remove(turn.link!);
    this.holder = null;
    const next = this.#queue.first;
    if (next === null) return;
    this.#queue.remove(next);
    this.#give(next.value);
  }

  #give(turn: Turn): void {
    this.holder = turn;
    turn.signal(this.sim.now);
  }
}
