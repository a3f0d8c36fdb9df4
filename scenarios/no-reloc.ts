// What does NO_RELOC gain?
// A client submits one short batch again and again. The batch holds 2,000 addresses, in 100 buffers.
import { type Relocation, type Scenario, scenario, simulate, us } from "../mod.ts";

export const CALLS = 100;
export const ADDRESSES = 2000;

/** How much the client remembers of where the driver put its buffers, and whether it promises so. */
export type Habit = "forgets" | "remembers" | "promises";

export function blitter(habit: Habit): Scenario {
  return scenario({
    clients: {
      *blitter(gpu) {
        const targets = Array.from({ length: 100 }, () => gpu.createBuffer());
        const relocations = Array.from(
          { length: ADDRESSES },
          (_, index): Relocation => ({ target: targets[index % targets.length], offset: 8 * index }),
        );
        const batch = gpu.createBatch([...relocations.map(() => ({ storeAt: 0 })), { work: us(30) }]);
        const objects = [...targets.map((buffer) => ({ buffer, write: true })), { buffer: batch, relocations }];
        for (let call = 0; call < CALLS; call++) {
          if (habit === "forgets") { for (const relocation of relocations) relocation.presumedOffset = -1; }
          yield* gpu.wait(yield* gpu.execbuf({ engine: "bcs0", objects, noReloc: habit === "promises" }));
          gpu.endCycle();
        }
      },
    },
  });
}

export default blitter("promises");

if (import.meta.main) {
  const habits: [Habit, string][] = [
    ["forgets", "Every address rewritten"],
    ["remembers", "Presumed offsets checked"],
    ["promises", "NO_RELOC"],
  ];
  for (const [habit, name] of habits) {
    const [{ execbufNs, relocations }] = simulate(blitter(habit)).clients;
    console.log(`${name}: ${(execbufNs / CALLS / 1000).toFixed(0)} us a call, ${relocations} addresses written.`);
  }
  console.log(
    "The costs of a relocation are assumed; set cost.relocation_ns and cost.relocation_check_ns to your own.",
  );
}
