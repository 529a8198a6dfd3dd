/** The interior-point solver as a service, for the cases that SCP leaves unconverged. */
import { moduleBeside, type Server, type Service } from "../../base/threads/service.ts";
import { DeviceError } from "../../errors.ts";
import type { Tolerances } from "../../flight/check/tolerances.ts";
import type { InteriorPointAttempt } from "../attempts/attempt.ts";
import { type Configuration, systemOf } from "../attempts/configuration.ts";
import { InteriorPointSolver } from "../attempts/interior_point_solver.ts";
import type { AttemptResult } from "../attempts/result.ts";

export interface FallbackRequest {
  parameters: Float64Array;
  attempt: InteriorPointAttempt;
  tolerances?: Tolerances;
}

export type Fallback = Server<FallbackRequest, AttemptResult>;

export function openFallback(configuration: Configuration): Fallback {
  const closing = new AbortController();
  const solver = new InteriorPointSolver(
    systemOf(configuration),
    closing.signal,
    configuration.isUnstable,
  );
  // Requests run one at a time, so that the first results come soon and few are held in memory.
  let last: Promise<unknown> = Promise.resolve();
  return {
    ask({ parameters, attempt, tolerances }): Promise<AttemptResult> {
      const result = last.then(() => solver.run(parameters, attempt, tolerances));
      last = result;
      return result;
    },
    close: () => closing.abort(new DeviceError("The back end was closed.")),
  };
}

const service: Service<Configuration, FallbackRequest, AttemptResult> = {
  module: moduleBeside(import.meta.url, "fallback_service"),
  open: openFallback,
};

export default service;
