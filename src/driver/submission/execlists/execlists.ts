import { NO_CONTEXT_ID } from "../../../hardware/command-streamer.ts";
import { Interrupt } from "../../../hardware/interrupt-line.ts";
import type { Timer } from "../../../kernel/mod.ts";
import type { PhysicalEngine } from "../../engine.ts";
import { JiffyTimer } from "../../jiffies.ts";
import type { Request } from "../../request.ts";
import { Priority } from "../../scheduler/priority.ts";
import type { Submission } from "../backend.ts";
import { PortPair, Ports } from "./ports.ts";
import { RunQueue } from "./run-queue.ts";
import { VirtualSubmission } from "./virtual.ts";

/**
 * One engine's submission tasklet: it reads what the engine did, decides whether what runs should go on running, and
 * refills the ports. Preemption does not stop the engine first. Requests are taken back while they still run, and
 * some of them complete before the engine acts on the new ports (preempt-to-busy).
 */
export class Execlists implements Submission {
  readonly engine: PhysicalEngine;
  readonly queue: RunQueue;
  /** Arrivals up to this priority cannot change anything, and do not wake the tasklet. */
  priorityHint: number = Priority.none;
  readonly #ports: Ports;
  readonly #chosen = new PortPair();
  readonly #tasklet: Timer;
  readonly #timeslice: JiffyTimer;
  /** The context that has reported a semaphore miss since the last port write. */
  #yieldingContextId: number = NO_CONTEXT_ID;

  constructor(engine: PhysicalEngine) {
    const { sim, jiffies } = engine.gt.services;
    this.engine = engine;
    this.queue = new RunQueue(engine);
    this.#ports = new Ports(engine);
    this.#tasklet = sim.timer(() => this.#runTasklet());
    this.#timeslice = new JiffyTimer(sim, jiffies, () => this.kick());
    engine.streamer.interrupts.handler = (causes) => this.#interrupt(causes);
  }

  kick(): void {
    this.#tasklet.armIfIdle(this.engine.gt.services.settings.taskletNs);
  }

  submit(request: Request): void {
    this.queue.add(request);
    if (request.priority <= this.priorityHint) return;
    this.priorityHint = request.priority;
    this.kick();
  }

  /** kick_execlists */
  priorityRaised(request: Request): void {
    if (request.state === "queued") this.queue.add(request);
    const running = this.#ports.active.first;
    if (request.priority <= this.priorityHint || running === null || running.context === request.context) return;
    this.priorityHint = request.priority;
    if (request.priority >= Math.max(Priority.normal, running.priority)) this.kick();
  }

  stillHolds(request: Request): boolean {
    const { first, second } = this.#ports.active;
    const last = first?.context === request.context ? first : second;
    return last?.context === request.context && last.id >= request.id;
  }

  forget(request: Request): void {
    request.list?.remove(request);
  }

  park(): void {
    this.#timeslice.cancel();
    this.priorityHint = Priority.none;
  }

  #interrupt(causes: number): void {
    if (causes & Interrupt.semaphoreWait) {
      this.#yieldingContextId = this.engine.streamer.contextId;
      if (this.#timeslice.expireNow()) this.kick();
    }
    if (causes & Interrupt.user) this.engine.breadcrumbs.interrupt();
    if (causes & Interrupt.contextSwitch) this.kick();
  }

  #runTasklet(): void {
    const ports = this.#ports;
    if (ports.readStatus()) this.#timeslice.cancel();
    if (ports.pending.first === null) {
      this.#dequeue();
      this.#startTimeslice();
    }
    ports.scheduleOut(contextLeftEngine);
  }

  #dequeue(): void {
    const { queue } = this;
    const { streamer } = this.engine;
    // The breadcrumbs may be ahead of the status buffer.
    let { first: running, second: following } = this.#ports.active;
    while (running !== null && running.complete) {
      running = following;
      following = null;
    }

    let keep = running;
    if (running !== null) {
      const preempt = this.#outranked(running);
      if (preempt || this.#timesliceExpired(running)) {
        // The head must not pass a breadcrumb now, or the new tail might lie behind it.
        streamer.setPaused(true);
        const oldest = queue.unwind();
        if (!preempt) {
          this.#timeslice.cancel();
          if (oldest !== null) queue.defer(oldest);
        }
        keep = null;
      } else if (following !== null) return;
    }

    const chosen = this.#chosen;
    const outcome = queue.fillPorts(keep, chosen);
    if (outcome === "left-for-sibling") return;
    this.priorityHint = queue.firstPriority;
    const unchanged = chosen.first === running && (chosen.second === null || chosen.second === following);
    if (outcome === "nothing-new" || unchanged) return streamer.setPaused(false);
    this.#yieldingContextId = NO_CONTEXT_ID;
    this.#ports.write(chosen.first!, chosen.second);
  }

  /** need_preempt. Work below normal priority never preempts; it waits for a timeslice. */
  #outranked(running: Request): boolean {
    const threshold = Math.max(running.noPreempt ? Priority.unpreemptable : running.priority, Priority.normal - 1);
    if (this.priorityHint <= threshold) return false;
    const nextPriority = this.#submittedAfter(running)?.priority ?? Priority.none;
    return Math.max(nextPriority, this.queue.firstPriority, this.queue.firstVirtualPriority) > threshold;
  }

  #submittedAfter(request: Request): Request | null {
    return request.list === this.engine.breadcrumbs.submitted ? request.next : null;
  }

  #hasRival(running: Request | null): boolean {
    if (running === null || running.complete || this.#ports.pending.first !== null) return false;
    return this.#submittedAfter(running) !== null || !this.queue.empty;
  }

  /** A context that has missed on a semaphore counts as having used its slice. */
  #timesliceExpired(running: Request): boolean {
    if ((running.noPreempt && running.started) || !this.#hasRival(running)) return false;
    return this.#timeslice.state === "expired" || running.context.contextId === this.#yieldingContextId;
  }

  #startTimeslice(): void {
    const running = this.#ports.active.first;
    if (!this.#hasRival(running)) this.#timeslice.cancel();
    else if (this.#timeslice.state === "off") this.#timeslice.setMs(this.engine.settings.timesliceMs);
    // For a request that may not be preempted the driver's tasklet spins here, to no effect.
    else if (this.#timeslice.state === "expired" && !running!.noPreempt) this.kick();
  }
}

function contextLeftEngine(request: Request): void {
  const { engine, retirement } = request.context;
  retirement.retireSoonIfLast(request);
  if (engine.submission instanceof VirtualSubmission) engine.submission.contextLeftSibling(request);
}
