import type { ClientExplanation } from "./types.ts";

const MOST_NAMED = 5;

/** How long each client has been in one client's way. Of thousands, each may meet all the others, so it is an array. */
export class Rivals {
  readonly #names: readonly string[];
  /** By client, and last the driver. Made when the first is met. */
  #totalsNs: Float64Array | null = null;

  constructor(names: readonly string[]) {
    this.#names = names;
  }

  /** Null is the driver. */
  add(client: number | null, ns: number): void {
    (this.#totalsNs ??= new Float64Array(this.#names.length + 1))[client ?? this.#names.length] += ns;
  }

  summary(): Pick<ClientExplanation, "inTheWay" | "othersInTheWay"> {
    const inTheWay: { client: string; ns: number }[] = [];
    const others = { clients: 0, ns: 0 };
    this.#totalsNs?.forEach((ns, index) => {
      if (ns === 0) return;
      if (inTheWay.length < MOST_NAMED || ns > inTheWay[MOST_NAMED - 1].ns) {
        const place = inTheWay.findLastIndex((rival) => rival.ns >= ns) + 1;
        inTheWay.splice(place, 0, { client: this.#names[index] ?? "the driver", ns });
        if (inTheWay.length <= MOST_NAMED) return;
        ns = inTheWay.pop()!.ns;
      }
      others.clients++;
      others.ns += ns;
    });
    return { inTheWay, othersInTheWay: others };
  }
}
