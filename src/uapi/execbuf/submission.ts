/** Phase 6. Makes the requests and lets them go. From here on nothing can fail, and no time passes. */
import { commitRequest, createRequest } from "../../driver/request-construction.ts";
import type { Request } from "../../driver/request.ts";
import { retireCompleted } from "../../driver/retirement.ts";
import { MergedFence } from "../../driver/sync/containers.ts";
import { awaitPeer } from "../../driver/sync/dependencies.ts";
import type { Fence } from "../../driver/sync/fence.ts";
import { RequestHandle } from "../handles.ts";
import type { Call } from "./call.ts";
import type { UserBatch } from "./construction.ts";
import { awaitDependencies, publish } from "./serialisation.ts";

/** Makes the caller's result from the requests, and the one fence that stands for them all. */
export type Give<Result> = (requests: RequestHandle[], fence: Fence) => Result;

export function submit<Result>(
  call: Call,
  batches: readonly UserBatch[],
  submitNs: number,
  give: Give<Result>,
): Result {
  const { device } = call.client;
  const requests = batches.map((batch, index) => open(call, index, batch, submitNs));
  for (let index = 1; index < requests.length; index++) awaitPeer(requests[index], requests[index - 1]);
  const fence = requests.length === 1 ? requests[0] : new MergedFence(device.services, requests);
  for (const request of requests) commitRequest(request);
  publish(requests, fence, call);
  for (const ring of call.target.rings) retireCompleted(ring);
  return give(requests.map((request, index) => new RequestHandle(device, request, batches[index].stopWord)), fence);
}

function open(call: Call, index: number, batch: UserBatch, submitNs: number): Request {
  const { client: owner, target: { handle, rings, siblingMask, noPreempt } } = call;
  const { priority, number: contextNumber } = handle;
  const origin = {
    owner,
    id: owner.submissions++,
    contextNumber,
    priority,
    submitNs,
    label: call.batches[index].label,
  };
  const request = createRequest(rings[index], batch, priority, origin);
  request.executionMask = siblingMask ?? request.executionMask;
  request.noPreempt = noPreempt;
  owner.outstanding.set(request, batch.stopWord);
  awaitDependencies(request, call);
  return request;
}
