import { formatCalibration } from "../../report/calibration.ts";
import { calibrate } from "../../study/calibrate/mod.ts";
import { InputError } from "../../support/errors.ts";
import { printable } from "../../support/text.ts";
import { hasFlag, lastValue, valuesOf } from "../arguments.ts";
import { type Command, JSON_FLAG } from "../command.ts";
import { asJson, print, printError, printJson } from "../console.ts";
import { MACHINE_FLAGS, machineOptions } from "../machine-flags.ts";
import { writeWhole } from "../output-file.ts";
import { readText } from "../read-text.ts";

export const calibrateCommand: Command = {
  name: "calibrate",
  summary: "Fit the costs to the output of the kernel's perf_request_latency selftest",
  usage: "LOG [flags]",
  flags: [
    { name: "--out", value: "FILE", help: "Write the costs as a file for --config" },
    ...MACHINE_FLAGS.filter(({ name }) => name !== "--ideal"),
    JSON_FLAG,
  ],
  async execute(parsed) {
    const [file, another] = valuesOf(parsed, null);
    if (file === undefined) throw new InputError("calibrate needs a log: the output of dmesg after the selftest");
    if (another !== undefined) throw new InputError("calibrate takes one log; join several runs in one file");
    const inputs = [file];
    const { ideal: _, ...machine } = await machineOptions(parsed, undefined, inputs);
    const log = readText(file);
    const outPath = lastValue(parsed, "--out");
    // The file is opened only after the fit, so that an interrupt leaves nothing behind.
    const calibration = calibrate(log, { ...machine, file });
    if (outPath !== undefined) writeWhole(outPath, asJson({ format: 1, settings: calibration.settings }), inputs);
    for (const warning of calibration.warnings) printError(`warning: ${warning}`);
    if (hasFlag(parsed, "--json")) return printJson(calibration);
    const flags = `--platform ${calibration.platform} --backend ${calibration.backend}`;
    const costs = calibration.fits ? "these costs" : "these costs, which are only the nearest that were found";
    const next = outPath === undefined
      ? `Add --out FILE to save ${costs}.`
      : `Run with ${flags} --config ${printable(outPath)} to use ${costs}.`;
    print(`${formatCalibration(calibration)}\n\n${next}`);
  },
};
