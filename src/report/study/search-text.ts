import { parseMetric } from "../../study/metrics.ts";
import type { SearchPoint, SearchResult, Worst } from "../../study/search-result.ts";
import { excerpt } from "../../support/text.ts";
import { formatTable } from "../table.ts";
import { formatFigure, measureOf } from "./figures.ts";
import { describeSeeds } from "./sweep-tables.ts";

function worstCell(worst: Worst | null): string {
  if (worst === null) return "-";
  const { metric, value } = worst;
  const { label, unit } = measureOf(metric);
  const { subject } = parseMetric(metric);
  const noun = value === 1 ? label.replace(/^(error|reset)s$/, "$1") : label;
  const figure = `${formatFigure(metric, value)} ${unit || noun}`;
  return subject === "" ? figure : `${figure} (${excerpt(subject)})`;
}

function busiestEngine({ statistics }: SearchPoint): string {
  const [metric] = Object.keys(statistics).filter((name) => parseMetric(name).measure === "batches")
    .sort((a, b) => statistics[b].mean - statistics[a].mean);
  if (metric === undefined) return "-";
  const { subject } = parseMetric(metric);
  return `${subject} ${(100 * statistics[`engine.${subject}.busy`].mean).toFixed(1).padStart(5)}% busy`;
}

function answer({ input: { key, range, goal }, value, holdsFrom }: SearchResult): string {
  const [wanted, span] = [goal.map(excerpt).join(" and "), `${key}=${range.join("..")}`];
  if (holdsFrom === null) return `No answer: ${wanted} holds at neither end of ${span}.`;
  if (holdsFrom === "everywhere") return `${key}=${value}: ${wanted} holds at every value tried in ${span}.`;
  return `${key}=${value} is the ${holdsFrom === "low" ? "largest" : "smallest"} value at which ${wanted} still holds.`;
}

export function searchSections(result: SearchResult): string[][] {
  const { input, points, limit, value } = result;
  const rows = points.map((point) => [
    String(point.value),
    point.holds ? "holds" : point.runs.some((run) => run.failure) ? "run failed" : "fails",
    ...point.worst.map(worstCell),
    busiestEngine(point),
    point.value === value ? "<-" : "",
  ]);
  const head = [input.key, "goal", ...input.goal.map(excerpt), "most used engine", ""];
  return [
    formatTable([head, ...rows], [1]),
    [
      answer(result),
      ...limit ? [`At ${limit.value}${input.seeds > 1 ? `, with seed ${limit.seed}` : ""}: ${limit.text}.`] : [],
      input.seeds > 1
        ? `The goal has to hold with each of ${describeSeeds(input)}, and the table shows the worst.`
        : `This is for ${describeSeeds(input)} alone; with --seeds N the goal has to hold for each of N.`,
    ],
  ];
}
