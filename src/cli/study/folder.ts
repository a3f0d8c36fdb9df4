/** A sweep's folder: `study.json` says which study it is, `runs/` fills as it goes, and `sweep.json` comes last. */
import { createHash } from "node:crypto";
import { join } from "node:path";
import * as v from "npm:valibot@1.6.0";
import { fillIn, runsOf, type SlotRun, slotsOf } from "../../study/outline.ts";
import { checkResult, isSweep, studyDifference } from "../../study/saved.ts";
import type { SweepResult } from "../../study/sweep-result.ts";
import { InputError } from "../../support/errors.ts";
import { excerpt, printable } from "../../support/text.ts";
import type { ScriptSource } from "../../workload/scenario.ts";
import { asJson, printError } from "../console.ts";
import { statOrNull, writeNew, writeWhole } from "../output-file.ts";
import { fileProblem } from "../read-text.ts";
import { readJson } from "./read-json.ts";

export const [STUDY_FILE, RUNS, RESULT_FILE, CSV_FILE, PAGE_FILE, PLOTS] = [
  "study.json",
  "runs",
  "sweep.json",
  "sweep.csv",
  "sweep.html",
  "plots",
];

const hashOf = (value: unknown): string => createHash("sha256").update(JSON.stringify(value)).digest("hex");

export function makeFolder(path: string): void {
  if (path === "") throw new InputError("--out needs the name of a folder");
  try {
    Deno.mkdirSync(path, { recursive: true });
  } catch (error) {
    throw new InputError(
      `cannot make the folder ${printable(path)}: ${statOrNull(path) ? "it is a file" : fileProblem(error)}`,
    );
  }
}

/** The files that a study's scripts and policies imported. A result does not record them, so they may be unknown. */
export type Imports = readonly ScriptSource[] | undefined;

const IMPORTS = v.array(v.object({ file: v.string(), sha256: v.string() }));

function readSweep(path: string): { sweep: SweepResult; imports: Imports } {
  const { imports, ...rest } = Object(readJson(path));
  const sweep = checkResult(rest, printable(path));
  if (isSweep(sweep)) return { sweep, imports: v.is(IMPORTS, imports) ? imports : undefined };
  throw new InputError(`${printable(path)} is not a sweep`);
}

/** Users do not write this file, so the advice for a result that cannot be read would mislead. */
function readStudy(folder: string, mend = ""): ReturnType<typeof readSweep> {
  try {
    return readSweep(join(folder, STUDY_FILE));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(error.message.replace(/; (give a result|save one) .*/, "") + mend);
  }
}

export function importsOf(path: string): Imports {
  return statOrNull(join(path, STUDY_FILE)) ? readStudy(path).imports : undefined;
}

/** Says which imported file is not the same in both, if one is not. */
export function importDifference(a: Imports, b: Imports): string | undefined {
  if (a === undefined || b === undefined) return undefined;
  const changed = [...a, ...b].find(({ sha256 }) => ![a, b].every((all) => all.some((each) => each.sha256 === sha256)));
  return changed && `the imported file ${excerpt(changed.file)} is not the same`;
}

const partName = ({ shard }: SweepResult): string => shard ? `shard ${shard.index}/${shard.count}` : "the whole sweep";

export class StudyFolder {
  readonly #outline: SweepResult;
  /** Part of each run's checksum, so that one copied in from another study is noticed. */
  readonly #id: string;

  constructor(readonly path: string, outline: SweepResult) {
    this.#outline = outline;
    this.#id = hashOf([outline.input, outline.points.map(({ input }) => input)]);
  }

  /** Makes the folder this study's, unless it is something else's. */
  claim(imports: Imports): this {
    makeFolder(this.path);
    const [name, studyPath] = [printable(this.path), join(this.path, STUDY_FILE)];
    if (statOrNull(studyPath) === null) {
      const taken = [RUNS, RESULT_FILE, CSV_FILE, PAGE_FILE, PLOTS].find((each) => statOrNull(join(this.path, each)));
      if (taken) throw new InputError(`${name} has ${taken} but no ${STUDY_FILE}; choose another folder for --out`);
      // Of two sweeps that start together, only one may get the folder.
      if (writeNew(studyPath, asJson({ ...fillIn(this.#outline, []), imports }))) return this;
    }
    const { sweep: there, imports: importsThere } = readStudy(this.path, "; choose another folder for --out");
    const how = studyDifference(there, this.#outline, "there", "here") ?? importDifference(importsThere, imports);
    if (how) throw new InputError(`${name} holds a different study: ${how}; choose another folder for --out`);
    if (partName(there) === partName(this.#outline)) return this;
    throw new InputError(`${name} holds ${partName(there)}, not ${partName(this.#outline)}; give each its own folder`);
  }

  save({ point, run }: SlotRun): void {
    makeFolder(join(this.path, RUNS));
    const checksum = hashOf([this.#id, point, run]);
    writeWhole(this.#runPath(point, run.seed), asJson({ format: 1, checksum, point, run }));
  }

  /** The runs that are saved. A merged folder has them only in its result. */
  load(): SlotRun[] {
    const resultPath = join(this.path, RESULT_FILE);
    const result = this.#readIfSound(resultPath, () => {
      const { sweep } = readSweep(resultPath);
      return studyDifference(sweep, this.#outline, "there", "here") === undefined ? sweep : undefined;
    });
    const inResult = new Map((result ? runsOf(result) : []).map((done) => [`${done.point}/${done.run.seed}`, done]));
    return slotsOf(this.#outline).flatMap(({ point, seed }) => {
      const path = this.#runPath(point, seed);
      return this.#readIfSound(path, () => {
        const { format, checksum, run } = Object(readJson(path));
        const sound = format === 1 && run?.seed === seed && checksum === hashOf([this.#id, point, run]);
        return sound ? { point, run } : undefined;
      }) ?? inResult.get(`${point}/${seed}`) ?? [];
    });
  }

  #runPath(point: number, seed: number): string {
    return join(this.path, RUNS, `point-${point}-seed-${seed}.json`);
  }

  #readIfSound<Value>(path: string, read: () => Value | undefined): Value | undefined {
    if (statOrNull(path) === null) return undefined;
    try {
      const value = read();
      if (value !== undefined) return value;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
    printError(`warning: ${printable(path)} is damaged or from another study, and is not used`);
    return undefined;
  }
}

/** What a result's file holds, or what a sweep's folder has so far. */
export function readSaved(path: string): unknown {
  if (!statOrNull(path)?.isDirectory) return readJson(path);
  if (statOrNull(join(path, RESULT_FILE))) return readJson(join(path, RESULT_FILE));
  if (statOrNull(join(path, STUDY_FILE)) === null) {
    throw new InputError(`${printable(path)} is not the --out folder of a sweep: it has no ${STUDY_FILE}`);
  }
  const outline = readStudy(path).sweep;
  return fillIn(outline, new StudyFolder(path, outline).load());
}
