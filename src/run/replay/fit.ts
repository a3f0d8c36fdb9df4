/**
 * A few microseconds decide whether a batch ends within its timeslice, and the order of work differs from there on. A
 * capture does not fix its durations that finely, so a replay is rehearsed, and corrected where it first departs.
 */
import { RandomStream } from "../../kernel/mod.ts";
import type { Capture } from "../../workload/replay/capture.ts";
import { type Corrections, NO_CORRECTIONS } from "../../workload/replay/corrections.ts";
import type { Placement } from "../../workload/replay/placement.ts";
import { Evidence, TOLERANCE_NS } from "./evidence.ts";
import { proposals, shakenFrom } from "./proposals.ts";
import { type Departure, Rehearsal } from "./rehearsal.ts";

/** Work is limited in events and not in time, so that every machine finds the same. */
const EVENTS_TO_FOLLOW = 8_000_000;
const EVENTS_TO_CHOOSE = 4_000_000;
const TRIES_FOR_A_DEPARTURE = 48;
const MOST_FAILURES_IN_A_ROW = 3;
/** More than rounding gives. */
const LEAST_GAIN_NS = 1_000;
/** Ways on from a departure that nothing cured. */
const DRAWS = 6;
/** Where the model differs from the machine, chance alone shaves a little off the error. */
const CLEAR_GAIN = 0.8;

/** Settings and other clients have no part in it. Nor is a capture of one back end made to fit another. */
export function fitCorrections(capture: Capture, placement: Placement): Corrections {
  const { backend, ideal } = placement.stock;
  if (capture.ports?.backend !== backend || ideal) return NO_CORRECTIONS;
  return new Fit(new Evidence(capture, placement)).find();
}

class Fit {
  readonly #evidence: Evidence;
  readonly #random = new RandomStream(0, "replay");
  /** The times of departures that nothing cured. Many of them heal. */
  readonly #forgivenNs: number[] = [];
  #eventsLeft = EVENTS_TO_FOLLOW;

  constructor(evidence: Evidence) {
    this.#evidence = evidence;
  }

  find(): Corrections {
    const { corrections, departure, complete } = this.#follow();
    if (complete && departure === null && this.#forgivenNs.length === 0) return corrections;
    const draws = Array.from(
      { length: departure === null ? 0 : DRAWS },
      () => shakenFrom(corrections, this.#evidence.capture.requests, departure!.atNs, this.#random),
    );
    return this.#nearest([...new Set([NO_CORRECTIONS, corrections, ...draws])]);
  }

  #follow(): Rehearsal {
    let best = this.#rehearse(NO_CORRECTIONS);
    for (let failures = 0; best.departure !== null;) {
      const better = this.#getPast(best);
      if (better !== undefined) {
        [best, failures] = [better, 0];
        continue;
      }
      if (++failures === MOST_FAILURES_IN_A_ROW || this.#eventsLeft <= 0) break;
      this.#forgivenNs.push(best.departure.atNs);
      best = this.#rehearse(best.corrections);
    }
    return best;
  }

  #getPast(stuck: Rehearsal): Rehearsal | undefined {
    const ideas = proposals(this.#evidence.capture.requests, stuck, this.#random);
    for (let tries = 0; tries < TRIES_FOR_A_DEPARTURE && this.#eventsLeft > 0; tries++) {
      const tried = this.#rehearse(ideas.next().value);
      if (improves(tried, stuck.departure!)) return tried;
    }
  }

  #rehearse(corrections: Corrections): Rehearsal {
    const rehearsal = new Rehearsal(this.#evidence, corrections, this.#forgivenNs);
    rehearsal.runToDeparture(EVENTS_TO_CHOOSE);
    this.#eventsLeft -= rehearsal.cost;
    return rehearsal;
  }

  /** The one whose signals are nearest to the capture's, over its whole length. */
  #nearest(candidates: readonly Corrections[]): Corrections {
    let [chosen, leastNs, eventsLeft] = [candidates[0], Infinity, EVENTS_TO_CHOOSE];
    for (const corrections of candidates) {
      const rehearsal = new Rehearsal(this.#evidence, corrections, []);
      const errorNs = rehearsal.runToEnd(eventsLeft);
      eventsLeft -= rehearsal.cost;
      if (errorNs < CLEAR_GAIN * leastNs) [chosen, leastNs] = [corrections, errorNs];
    }
    return chosen;
  }
}

/** Some departures take two corrections, of which the first only brings the rehearsal back into step. */
function improves({ departure, complete }: Rehearsal, before: Departure): boolean {
  if (departure === null) return complete;
  const gainNs = departure.atNs - before.atNs;
  return gainNs > TOLERANCE_NS || (gainNs >= -TOLERANCE_NS && departure.driftNs + LEAST_GAIN_NS < before.driftNs / 2);
}
