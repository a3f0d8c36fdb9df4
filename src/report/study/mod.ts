export { sweepCsv } from "./csv.ts";
export { sweepPage } from "./page.ts";
export { sweepPlot } from "./plot.ts";
export { formatStudy } from "./terminal.ts";
