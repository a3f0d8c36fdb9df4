// Why is half my decode hardware idle?
// One process decodes 30 fps streams on plain VCS, and then on a virtual engine.
import { seconds, simulate, wsim, type WsimWorkload } from "../mod.ts";

const FRAME = "1.VCS.3800-4200.0.1,p.33333";
export const plain: WsimWorkload = wsim(FRAME);
export const balanced: WsimWorkload = wsim(`M.1.VCS,B.1,${FRAME}`);

/** The most streams that miss no frame, and how busy they keep each video engine. */
export function capacity(workload: WsimWorkload): { streams: number; busy: number[] } {
  for (let best = { streams: 0, busy: [0, 0] };;) {
    const streams = best.streams + 1;
    const { clients, engines, elapsedNs } = simulate(workload, { clients: streams, forNs: seconds(1) });
    if (clients.some((client) => client.missed > 0)) return best;
    best = {
      streams,
      busy: engines.filter(({ name }) => name.startsWith("vcs")).map(({ busyNs }) => busyNs / elapsedNs),
    };
  }
}

export default plain;

if (import.meta.main) {
  for (const [name, workload] of [["Plain VCS", plain], ["A virtual engine", balanced]] as const) {
    const { streams, busy } = capacity(workload);
    const shares = busy.map((share) => `${Math.round(100 * share)}%`).join(" and ");
    console.log(`${name} carries ${streams} streams, with the video engines ${shares} busy.`);
  }
  console.log("The driver picks one engine for plain VCS, once for each open file.");
}
