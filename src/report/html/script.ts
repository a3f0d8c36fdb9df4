import { formatDuration } from "../../support/text.ts";
import * as details from "./browser/details.ts";
import * as instant from "./browser/instant.ts";
import * as main from "./browser/main.ts";
import * as model from "./browser/model.ts";
import * as painter from "./browser/painter.ts";
import * as viewport from "./browser/viewport.ts";

/**
 * The source of what `browser/` exports, as the runtime has it with the types stripped. So those files may hold only
 * exported functions and classes, and may import nothing but each other and what is listed here, by its own name.
 */
export function pageScript(): string {
  const code = [
    formatDuration,
    ...[details, instant, main, model, painter, viewport].flatMap((each) => Object.values(each)),
  ];
  return `"use strict";\n${code.join("\n")}\n${main.startPage.name}(window);`;
}
