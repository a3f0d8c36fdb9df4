/** The index of the lowest bit that is set, of 32. */
export function lowestBit(mask: number): number {
  return 31 - Math.clz32(mask & -mask);
}
