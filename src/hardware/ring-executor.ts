import type { Timer } from "../kernel/mod.ts";
import type { Batch } from "./batch.ts";
import { ALL_SLICES, ContextImage, NEVER, type Stage } from "./context-image.ts";
import type { EngineParts } from "./engine-parts.ts";
import { Interrupt } from "./interrupt-line.ts";
import { Poller } from "./poller.ts";

/** Why execution ended: the head reached the tail, or an arbitration point came while a stop was wanted. */
export type Halt = "drained" | "arbitrated";

/** What a step of the ring leads to: the next step at once, a wait, or a halt. */
type Outcome = "continue" | "wait" | Halt;

/**
 * Executes one context's ring from head to tail.
 *
 * All progress is kept in the context image. Whatever happens, the executor first books the time that has passed and
 * then works out from the image what comes next, so a batch costs one event however long it is.
 */
export class RingExecutor {
  /** Counts steps forward, which tells a slow run from a stuck one. */
  progress = 0;
  readonly #parts: EngineParts;
  readonly #onHalt: (halt: Halt) => void;
  readonly #timer: Timer;
  readonly #poller: Poller;
  #image = new ContextImage();
  #running = false;
  #tail = 0;
  #stopWanted = false;
  #held = false;
  #bookedNs = 0;
  #poweredSlices: number = ALL_SLICES;

  constructor(parts: EngineParts, onHalt: (halt: Halt) => void) {
    this.#parts = parts;
    this.#onHalt = onHalt;
    this.#timer = parts.sim.timer(() => this.#reconsider());
    this.#poller = new Poller(parts, () => this.#reconsider());
  }

  /** Whether it is in a step that ends by itself. */
  get working(): boolean {
    return this.#running && this.#image.remainingNs > 0;
  }

  /** Runs up to the tail. With `stopWanted`, only as far as the first arbitration point. */
  run(image: ContextImage, tail: number, stopWanted: boolean): void {
    this.#image = image;
    this.#tail = tail;
    this.#running = true;
    this.#stopWanted = stopWanted;
    this.#bookedNs = this.#parts.sim.now;
    this.#advance();
  }

  stopAtArbitrationPoint(): void {
    this.#stopWanted = true;
    this.#reconsider();
  }

  /** Stops where it is, arbitration point or not. */
  freeze(): void {
    this.#bookTime();
    this.#stopRunning();
  }

  /** While held, execution does not pass the end of a request (ring_set_paused). */
  hold(held: boolean): void {
    this.#held = held;
    if (!held && this.#running && this.#image.stage === "hold") this.#timer.armIfIdle(this.#parts.costs.semaphoreNs);
  }

  /** Powers the given slices, and says how long that takes. */
  powerSlices(sliceMask: number): number {
    if (sliceMask === this.#poweredSlices) return 0;
    this.#poweredSlices = sliceMask;
    return this.#parts.costs.sseuSwitchNs;
  }

  #reconsider(): void {
    this.#bookTime();
    this.#advance();
  }

  #bookTime(): void {
    const image = this.#image;
    const elapsedNs = this.#parts.sim.now - this.#bookedNs;
    this.#bookedNs = this.#parts.sim.now;
    if (image.remainingNs > 0 && elapsedNs > 0) {
      image.remainingNs -= elapsedNs;
      this.progress++;
    }
    this.#timer.cancel();
    this.#poller.stop();
  }

  #stopRunning(): void {
    this.#running = false;
    const { packet, cursor } = this.#image;
    if (packet.runningSinceNs === NEVER) return;
    this.#leavePayload(false);
    // Set aside in the instant it began, the batch has not run at all.
    if (packet.runNs === 0 && cursor === 0) packet.startNs = NEVER;
  }

  #leavePayload(finished: boolean): void {
    const { packet } = this.#image;
    const { index, sim, trace } = this.#parts;
    packet.runNs = packet.runNsAt(sim.now);
    packet.runningSinceNs = NEVER;
    if (finished) packet.endNs = sim.now;
    trace.payloadStopped(index, packet, finished);
  }

  #advance(): void {
    let outcome = this.#step();
    while (outcome === "continue") outcome = this.#step();
    if (outcome === "wait") return;
    this.#stopRunning();
    this.#onHalt(outcome);
  }

  #step(): Outcome {
    const image = this.#image;
    const { packet, stage } = image;
    const { costs, memory, interrupts } = this.#parts;
    if (image.remainingNs > 0 && stage !== "batch") {
      this.#timer.armAfter(image.remainingNs);
      return "wait";
    }
    switch (stage) {
      case "invalidate":
        return this.#enter("semaphores", 0);
      case "semaphores":
        return this.#stepSemaphores();
      case "started":
        if (this.#stopWanted) return "arbitrated";
        if (packet.batch === null) return this.#enter("breadcrumb", costs.breadcrumbNs);
        return this.#enter("batch-start", costs.batchStartNs);
      case "batch-start":
        return this.#enter("batch", workAt(packet.batch!, 0));
      case "batch":
        return this.#stepBatch(packet.batch!);
      case "breadcrumb":
        memory.write(packet.statusWord, packet.seqno);
        interrupts.raise(Interrupt.user);
        return this.#enter("hold", 0);
      case "hold":
        if (this.#stopWanted) return "arbitrated";
        return this.#held ? "wait" : this.#enter("done", 0);
      case "done": {
        if (this.#stopWanted) return "arbitrated";
        if (packet.position >= this.#tail) return "drained";
        image.packet = packet.next!;
        // Whoever still holds an old request must not keep all later ones alive.
        packet.next = null;
        return this.#enter("invalidate", costs.invalidateNs + this.powerSlices(image.packet.sliceMask));
      }
    }
  }

  #enter(stage: Stage, durationNs: number): Outcome {
    this.#image.stage = stage;
    this.#image.cursor = 0;
    this.#image.remainingNs = durationNs;
    return "continue";
  }

  #stepSemaphores(): Outcome {
    const image = this.#image;
    const { semaphores, statusWord, seqno } = image.packet;
    for (; semaphores !== null && image.cursor < semaphores.length; image.cursor++) {
      const { word, value } = semaphores[image.cursor];
      if (word.value >= value) continue;
      if (this.#stopWanted) return "arbitrated";
      this.#poller.waitOnSemaphore(word, value, image);
      return "wait";
    }
    this.#parts.memory.write(statusWord, seqno - 1);
    return this.#enter("started", 0);
  }

  #stepBatch(batch: Batch): Outcome {
    const image = this.#image;
    const { packet } = image;
    const { index, sim, memory, trace } = this.#parts;
    if (packet.runningSinceNs === NEVER) {
      packet.runningSinceNs = sim.now;
      if (packet.startNs === NEVER) packet.startNs = sim.now;
      trace.payloadRunning(index, packet);
    }
    while (image.cursor < batch.commands.length) {
      const command = batch.commands[image.cursor];
      if (command.op === "store") memory.write(command.word, command.value);
      else if (command.op === "work" ? image.remainingNs > 0 : command.word.value < command.value) {
        const untilStopNs = this.#stopWanted ? untilArbitrationNs(batch, packet.runNsAt(sim.now)) : Infinity;
        if (untilStopNs === 0) return "arbitrated";
        const untilNextNs = command.op === "work" ? Math.min(image.remainingNs, untilStopNs) : untilStopNs;
        if (untilNextNs !== Infinity) this.#timer.armAfter(untilNextNs);
        if (command.op === "spin") this.#poller.spin(command.word, command.value);
        else if (command.op === "poll") this.#poller.waitOnSemaphore(command.word, command.value, image);
        return "wait";
      }
      this.progress++;
      image.remainingNs = workAt(batch, ++image.cursor);
    }
    this.#leavePayload(true);
    return this.#enter("breadcrumb", this.#parts.costs.breadcrumbNs);
  }
}

function workAt({ commands }: Batch, cursor: number): number {
  return cursor < commands.length && commands[cursor].op === "work" ? commands[cursor].value : 0;
}

function untilArbitrationNs({ arbitrationNs }: Batch, runNs: number): number {
  if (arbitrationNs === 0 || arbitrationNs === Infinity) return arbitrationNs;
  return (arbitrationNs - runNs % arbitrationNs) % arbitrationNs;
}
