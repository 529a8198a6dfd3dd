import { checkedModel } from "../../backends/choice/backends.ts";
import type { Backend } from "../../methods/scp/backend.ts";
import { markDependentRows } from "../../methods/scp/dependence.ts";
import { type Origin, originOf } from "../../problem/derived/origin.ts";
import { type Problem, withNodes } from "../../problem/language/problem.ts";
import type { Method } from "../../problem/language/settings.ts";
import type { System } from "../../transcription/formulation/system.ts";
import { buildModel } from "../../transcription/model/model.ts";

import { farFromZero } from "../../transcription/scaling/auto_scaler.ts";
import type { Configuration } from "../attempts/configuration.ts";
import { Scaler } from "../attempts/scaler.ts";
import { toolsFor } from "../attempts/tools.ts";
import { attemptFrom } from "../starts/scp_starts.ts";
import type { WarmStartFit } from "../starts/warm_start.ts";
import { fitWarmStart, type Transcribed } from "./library_fit.ts";
import { needsInteriorPoint, solveNominal } from "./nominal_solution.ts";

/** What is computed once per problem and method, whatever the back end. */
export interface SetUp extends Transcribed {
  configuration: Configuration;
  system: System;
  /** Whether every case goes to the interior-point solver, since the back ends cannot solve this problem. */
  isInteriorPointOnly: boolean;
  /** The warm start, or undefined if cases start cold. The first call fits it, on `simd` if that is given. */
  warmStart(simd?: Backend): Promise<WarmStartFit | undefined>;
}

export interface SetUpOptions {
  /** How workers build the problem, if it is derived from its definition and not just compiled. */
  origin?: Origin;
  /** The parameter entries that keep their nominal values in every case. */
  pinned?: string[];
  signal?: AbortSignal;
}

export async function setUp(
  problem: Problem,
  method: Method,
  { origin = originOf(problem), pinned = [], signal }: SetUpOptions = {},
): Promise<SetUp> {
  checkedModel(problem, method);
  const nominalSolution = await solveNominal(problem, method, signal);
  const { system, best, parameters, isLifted, stretches, isUnstable } = nominalSolution;
  const model = buildModel(system, method, farFromZero(best.autoScaling));
  const { settings } = model;
  const transcribed = {
    nominalSolution,
    model,
    tools: toolsFor(system, method, isUnstable),
    scaler: Scaler.of(model),
  };
  const isInteriorPointOnly = method === "fast" && needsInteriorPoint(best);
  const isSolved = method === "fast" && best.status === "converged" && !isInteriorPointOnly;
  if (isSolved) {
    markDependentRows(
      model,
      transcribed.scaler.job(parameters, attemptFrom(settings, "warm", best)),
    );
  }
  const { definition } = withNodes(problem, settings.nodes);
  let fit: WarmStartFit | undefined;
  return {
    ...transcribed,
    configuration: { origin: { ...origin, definition }, isLifted, stretches, isUnstable },
    isInteriorPointOnly,
    system,
    async warmStart(simd): Promise<WarmStartFit | undefined> {
      if (!isSolved || !settings.fast.warm_start) return undefined;
      return fit ??= await fitWarmStart(problem, transcribed, { pinned, simd, signal });
    },
  };
}
