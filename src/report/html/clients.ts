import { excerpt } from "../../support/text.ts";
import { type Markup, markup } from "./markup.ts";
import type { Outcome } from "./outcome.ts";

export function clientName({ clients }: Outcome, index: number): Markup {
  return markup`<span class="name"><i class="key" style="background:var(--c${index % 7})"></i>${
    excerpt(clients[index].name)
  }</span>`;
}
