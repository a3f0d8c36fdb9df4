/** Phase 6. Makes the requests and lets them go. From here on nothing can fail, and no time passes. */
import { commitRequest, createRequest } from "../../driver/request-construction.ts";
import { Origin, type Request } from "../../driver/request.ts";
import { retireCompleted } from "../../driver/retirement.ts";
import { MergedFence } from "../../driver/sync/containers.ts";
import { awaitPeer } from "../../driver/sync/dependencies.ts";
import type { Fence } from "../../driver/sync/fence.ts";
import type { Device } from "../device.ts";
import type { Call, UserBatch } from "./call.ts";
import { awaitDependencies, publish } from "./serialisation.ts";

/** Makes the caller's result from the requests, and the one fence that stands for them all. */
export type Give<Result> = (device: Device, requests: readonly Request[], fence: Fence) => Result;

export function submit<Result>(
  call: Call,
  batches: readonly UserBatch[],
  submitNs: number,
  give: Give<Result>,
): Result {
  const { device } = call.client;
  const requests = [open(call, 0, batches[0], submitNs)];
  for (let index = 1; index < batches.length; index++) requests.push(open(call, index, batches[index], submitNs));
  for (let index = 1; index < requests.length; index++) awaitPeer(requests[index], requests[index - 1]);
  const fence = requests.length === 1 ? requests[0] : new MergedFence(device.services, requests);
  for (let index = 0; index < requests.length; index++) commitRequest(requests[index]);
  publish(requests, fence, call);
  for (let index = 0; index < requests.length; index++) retireCompleted(requests[index].context);
  return give(device, requests, fence);
}

function open(call: Call, index: number, batch: UserBatch, submitNs: number): Request {
  const { client: owner, target: { handle, rings, siblingMask, noPreempt } } = call;
  const { priority, number } = handle;
  const origin = new Origin(owner, owner.submissions++, number, priority, submitNs, call.batches[index].label);
  const request = createRequest(rings[index], batch, priority, origin);
  request.executionMask = siblingMask ?? request.executionMask;
  request.noPreempt = noPreempt;
  owner.outstanding.add(request);
  awaitDependencies(request, call);
  return request;
}
