import type { RunInput } from "../../run/result.ts";
import { excerpt } from "../../support/text.ts";
import { type Markup, markup, preformatted } from "./markup.ts";
import type { Outcome } from "./outcome.ts";
import { shellWord } from "./shell.ts";

const MOST_WORKLOADS = 16;
const LONGEST_WORKLOAD = 20_000;

/** How to run it again: the command or the library's call, and the text of its .wsim workloads. */
export function reproduction({ input, digest }: Outcome, command: readonly string[] | null): Markup {
  const gives = digest === undefined ? "stops in the same way" : markup`gives the digest <code>${digest}</code>`;
  const texts = new Map(
    input.workloads.flatMap((workload) =>
      workload.kind === "wsim" && workload.text.length <= LONGEST_WORKLOAD
        ? [[workload.text, workload.file] as const]
        : []
    ),
  );
  const files = [...texts].slice(0, MOST_WORKLOADS).map(([text, file]) =>
    markup`<details><summary>${excerpt(file ?? "The workload's steps")}</summary>${
      preformatted(text.trimEnd())
    }</details>`
  );
  return markup`<pre id="command">${command?.map(shellWord).join(" ") ?? call(input)}</pre>
<p class="muted">With the same workloads, i915sim ${input.version} ${gives}.
In a checkout, the command <code>i915sim</code> is <code>deno task sim</code>.</p>${files}`;
}

function call({ version: _, workloads: __, oaExponent, ...options }: RunInput): string {
  const oa = oaExponent === undefined ? "" : `,"oa":{"exponent":${oaExponent},write(){}}`;
  return `simulate(workloads, ${JSON.stringify(options).slice(0, -1)}${oa}})`;
}
