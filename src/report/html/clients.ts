import type { RunResult } from "../../run/result.ts";
import { excerpt } from "../../support/text.ts";
import { type Markup, markup } from "./markup.ts";

const MOST_CLIENTS = 16;

/** The clients that get a row and a lane, in their order. Of many, those that fared worst. */
export function featuredClients({ clients }: RunResult): number[] {
  return [...clients.keys()].sort((first, second) => {
    const [a, b] = [clients[first], clients[second]];
    return b.errors - a.errors || b.missed - a.missed || b.latencyNs.max - a.latencyNs.max;
  }).slice(0, MOST_CLIENTS).sort((a, b) => a - b);
}

export function clientName({ clients }: RunResult, index: number): Markup {
  return markup`<span class="name"><i class="key" style="background:var(--c${index % 7})"></i>${
    excerpt(clients[index].name)
  }</span>`;
}
