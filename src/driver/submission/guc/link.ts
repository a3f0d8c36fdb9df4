import type { Channel } from "../../../hardware/guc/channel.ts";
import type { Policy, ToGuc } from "../../../hardware/guc/messages.ts";
import type { Condition } from "../../../kernel/mod.ts";
import type { EngineContext } from "../../gem/engine-context.ts";
import type { Services } from "../../services.ts";
import { PlainFence } from "../../sync/containers.ts";
import { GucContext } from "./context.ts";
import { IdPool } from "./id-pool.ts";

/** A context's life in GuC: getting an id, registration, and turning its scheduling on and off. */
export class GucLink {
  readonly ids: IdPool;
  readonly #services: Services;
  readonly #channel: Channel<ToGuc>;
  readonly #contexts = new WeakMap<EngineContext, GucContext>();

  constructor(services: Services, channel: Channel<ToGuc>) {
    this.ids = new IdPool(services.settings.gucIds);
    this.#services = services;
    this.#channel = channel;
  }

  contextOf(ring: EngineContext): GucContext {
    return this.#contexts.get(ring) ?? this.#add(ring.parallel ?? [ring]);
  }

  /** Null once the context has an id; otherwise what to wait on. */
  reserve(context: GucContext): Condition | null {
    const before = context.id;
    context.delayedDisable.cancel();
    if (!this.ids.take(context)) return this.ids.freed;
    if (context.id !== before && context.state === "reclaiming") {
      this.#services.trace.gucIdStolen();
      this.#channel.send({ action: "deregister", id: context.id });
    }
    return null;
  }

  /** Tells GuC that the context has new work, registering and enabling it on the way if need be. */
  schedule(context: GucContext): void {
    if (context.state === "unregistered") this.#register(context);
    this.#channel.send({ action: context.state === "enabled" ? "schedule" : "enable", id: context.id });
    context.state = "enabled";
    // There are no barriers under GuC. A context stays pinned until GuC has confirmed that it is disabled.
    if (context.enabled !== null) return;
    context.enabled = new PlainFence("an answer from GuC");
    for (const ring of context.rings) ring.active.exclusive = context.enabled;
  }

  setPolicy(context: GucContext, policy: Policy): void {
    if (context.state !== "unregistered" && context.state !== "reclaiming") {
      this.#channel.send({ action: "policy", id: context.id, policy });
    }
  }

  disable(context: GucContext): void {
    if (context.state !== "enabled") return;
    context.state = "disabling";
    this.#channel.send({ action: "disable", id: context.id });
  }

  /** Disabling costs a round trip, and a client that submits once a frame would pay for it every time. So it waits. */
  release(context: GucContext): void {
    const { owner } = context.rings[0];
    const { gucDisableDelayMs } = this.#services.settings;
    if (owner === null || !context.idle) return;
    if (context.state === "disabled" || context.state === "unregistered") {
      context.enabled?.signal(this.#services.sim.now);
      context.enabled = null;
    }
    if (owner.closed && context.state === "unregistered") this.ids.giveBack(context);
    else if (owner.closed && context.state === "disabled") {
      this.ids.withdraw(context);
      context.state = "reclaiming";
      this.#channel.send({ action: "deregister", id: context.id });
    } else if (context.state === "disabled" || context.state === "unregistered") this.ids.offer(context);
    else if (gucDisableDelayMs === 0 || owner.closed || this.ids.scarce) this.disable(context);
    else context.delayedDisable.armAt(this.#services.jiffies.afterMs(gucDisableDelayMs));
  }

  #add(rings: readonly EngineContext[]): GucContext {
    const context: GucContext = new GucContext(rings, this.#services.sim.timer(() => this.disable(context)));
    for (const ring of rings) this.#contexts.set(ring, context);
    return context;
  }

  /** The engine's settings are copied now. A later write to sysfs does not reach a registered context. */
  #register(context: GucContext): void {
    const { id, rings, level } = context;
    const { timesliceMs, preemptTimeoutMs } = rings[0].engine.siblings[0].settings;
    const { trace } = this.#services;
    for (const ring of rings) {
      trace.gucSliceChosen(ring, timesliceMs);
      trace.gucTimeoutChosen(ring, preemptTimeoutMs, "registration");
    }
    this.#channel.send({ action: "register", id, rings });
    context.state = "disabled";
    this.setPolicy(context, { level, quantumUs: timesliceMs * 1000, preemptTimeoutUs: preemptTimeoutMs * 1000 });
  }
}
