import { RandomStream } from "../../kernel/mod.ts";

/** The ways in which a case is drawn. */
export class Dice extends RandomStream {
  chance(share: number): boolean {
    return this.uint32() < share * 2 ** 32;
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.between(0, items.length - 1)];
  }

  /** That value with that chance, and otherwise nothing. */
  maybe<Item>(share: number, item: Item): Item | undefined {
    return this.chance(share) ? item : undefined;
  }

  /** Each item with that chance. */
  some<Item>(share: number, items: readonly Item[]): Item[] {
    return items.filter(() => this.chance(share));
  }

  /** A time up to `mostNs`. Many are round, so that events fall in one instant; the rest are of every size. */
  timeNs(mostNs: number): number {
    if (this.chance(0.25)) return Math.floor(mostNs / this.pick([1, 2, 4])) * this.pick([0, 1, 1, 1]);
    return this.between(0, Math.floor(mostNs / this.pick([1, 1, 8, 64])));
  }
}
