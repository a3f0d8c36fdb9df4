import type { ClientResult } from "../run/result.ts";

const MOST_CLIENTS = 16;

/** The indices of the clients that get a row, in their order. Of many, those that fared worst. */
export function featuredClients(clients: readonly Pick<ClientResult, "errors" | "missed" | "latencyNs">[]): number[] {
  return [...clients.keys()].sort((first, second) => {
    const [a, b] = [clients[first], clients[second]];
    return b.errors - a.errors || b.missed - a.missed || b.latencyNs.max - a.latencyNs.max;
  }).slice(0, MOST_CLIENTS).sort((a, b) => a - b);
}
