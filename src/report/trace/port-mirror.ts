import { acknowledges, type Request } from "../../observe/tracepoints.ts";

/** Follows one engine's ports through its status entries, to tell when each request leaves them. */
export class PortMirror {
  readonly #leave: (request: Request) => void;
  #active: Request[] = [];
  #pending: Request[] = [];

  constructor(leave: (request: Request) => void) {
    this.#leave = leave;
  }

  write(requests: Request[]): void {
    this.#pending.forEach(this.#leave);
    this.#pending = requests;
  }

  read(status: number): void {
    if (!acknowledges(status)) return this.#active.splice(0, 1).forEach(this.#leave);
    this.#active.forEach(this.#leave);
    this.#active = this.#pending;
    this.#pending = [];
  }

  drop(): void {
    [...this.#active.splice(0), ...this.#pending.splice(0)].forEach(this.#leave);
  }
}
