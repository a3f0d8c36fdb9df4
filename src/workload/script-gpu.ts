import type { Task } from "../kernel/mod.ts";
import { InputError } from "../support/errors.ts";
import { ClientGpu } from "../uapi/client-gpu.ts";
import type { Gpu } from "../uapi/gpu.ts";
import type { RequestHandle, SubmissionHandle } from "../uapi/handles.ts";

/** Catches the commonest slip in a script: a call without `yield*`, which would silently do nothing. */
export class ScriptGpu extends ClientGpu {
  /** Whether the script is suspended inside one of the calls. */
  inCall = false;
  #notYetRun: string | null = null;

  checkCallsWereRun(): void {
    const name = this.#notYetRun;
    if (name !== null) throw new InputError(`${name}() was called without yield*; write yield* ${name}(...)`);
  }

  override exec(...args: Parameters<Gpu["exec"]>): Task<RequestHandle> {
    return this.watch("gpu.exec", super.exec(...args));
  }

  override execParallel(...args: Parameters<Gpu["execParallel"]>): Task<SubmissionHandle> {
    return this.watch("gpu.execParallel", super.execParallel(...args));
  }

  override execbuf(...args: Parameters<Gpu["execbuf"]>): Task<SubmissionHandle> {
    return this.watch("gpu.execbuf", super.execbuf(...args));
  }

  override waitSyncobjs(...args: Parameters<Gpu["waitSyncobjs"]>): Task<number | null> {
    return this.watch("gpu.waitSyncobjs", super.waitSyncobjs(...args));
  }

  override access(...args: Parameters<Gpu["access"]>): Task<boolean> {
    return this.watch("gpu.access", super.access(...args));
  }

  override wait(...args: Parameters<Gpu["wait"]>): Task<boolean> {
    return this.watch("gpu.wait", super.wait(...args));
  }

  override waitForStart(...args: Parameters<Gpu["waitForStart"]>): Task<boolean> {
    return this.watch("gpu.waitForStart", super.waitForStart(...args));
  }

  override openPerf(...args: Parameters<Gpu["openPerf"]>): ReturnType<Gpu["openPerf"]> {
    return this.watch("gpu.openPerf", super.openPerf(...args));
  }

  override sleep(durationNs: number): Task {
    return this.watch("gpu.sleep", super.sleep(durationNs));
  }

  override nextPeriod(periodNs: number): Task<boolean> {
    return this.watch("gpu.nextPeriod", super.nextPeriod(periodNs));
  }

  protected override watch<Result>(name: string, call: Task<Result>): Task<Result> {
    this.checkCallsWereRun();
    this.#notYetRun = name;
    return this.#run(call);
  }

  *#run<Result>(call: Task<Result>): Task<Result> {
    this.#notYetRun = null;
    this.inCall = true;
    try {
      return yield* call;
    } finally {
      this.inCall = false;
    }
  }
}
