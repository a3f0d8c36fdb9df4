/** A moment of the run, to the microsecond however late it is. */
export function formatInstant(ns: number): string {
  return ns >= 1e9 ? `${(ns / 1e9).toFixed(6)} s` : `${(ns / 1e6).toFixed(3)} ms`;
}
