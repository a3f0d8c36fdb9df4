import type { Observer } from "../tracepoints.ts";
import { Checker } from "./checker.ts";

/** The driver reads each OA report once, in order, and whole. */
export class OaIntact extends Checker implements Observer {
  protected readonly invariant = "oa-intact";
  /** A checksum of each unread report, by its number since the unit was enabled. */
  readonly #unread = new Map<number, number>();
  #taken = 0;
  #reportBytes = 0;

  oaEnabled(): void {
    this.#unread.clear();
    this.#taken = 0;
  }

  oaReportTaken(report: DataView): void {
    this.#reportBytes = report.byteLength;
    this.#unread.set(this.#taken++, this.#checksum(report, 0));
  }

  oaReportRead(buffer: DataView, offset: number): void {
    const number = this.#taken - this.#unread.size;
    if (this.#unread.get(number) !== this.#checksum(buffer, offset)) {
      this.fail(`what the driver reads as OA report ${number} is not what the unit wrote`);
    }
    this.#unread.delete(number);
  }

  /** FNV-1a, a word at a time. */
  #checksum(view: DataView, offset: number): number {
    let sum = 0x811c9dc5;
    for (let at = offset; at < offset + this.#reportBytes; at += 4) sum = Math.imul(sum ^ view.getInt32(at), 0x1000193);
    return sum;
  }
}
