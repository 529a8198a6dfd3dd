import { checkedModel } from "../../backends/choice/backends.ts";
import type { Backend } from "../../methods/scp/backend.ts";
import { markDependentRows } from "../../methods/scp/dependence.ts";
import { buildProblem, type Origin, originOf } from "../../problem/derived/origin.ts";
import { type Problem, withNodes } from "../../problem/language/problem.ts";
import type { Method } from "../../problem/language/settings.ts";
import type { System } from "../../transcription/formulation/system.ts";
import { buildModel } from "../../transcription/model/model.ts";

import { farFromZero } from "../../transcription/scaling/auto_scaler.ts";
import { type Configuration, systemOf } from "../attempts/configuration.ts";
import { Scaler } from "../attempts/scaler.ts";
import { toolsFor } from "../attempts/tools.ts";
import { attemptFrom } from "../starts/scp_starts.ts";
import type { WarmStartFit } from "../starts/warm_start.ts";
import { fitWarmStart, type Transcribed } from "./library_fit.ts";
import { needsInteriorPoint, solveNominal } from "./nominal_solution.ts";
import { SetUpCache } from "./set_up_cache.ts";

/** What is computed once per problem and method, whatever the back end. */
export interface SetUp extends Transcribed {
  configuration: Configuration;
  system: System;
  cache: SetUpCache;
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
  const cache = new SetUpCache(origin, method);
  const found = await cache.nominal(async () => {
    // Solving adds to a graph, and the order of a graph's nodes settles how sums are rounded. So it gets a copy, and a
    // set-up from the cache gives the same bits.
    const { system: _, ...plain } = await solveNominal(
      buildProblem(origin) as Problem,
      method,
      signal,
    );
    return plain;
  });
  const { best, parameters, isLifted, stretches, isUnstable } = found;
  const { definition } = withNodes(problem, best.points.length);
  const configuration = { origin: { ...origin, definition }, isLifted, stretches, isUnstable };
  const system = systemOf(configuration);
  const nominalSolution = { ...found, system };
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
  let fit: WarmStartFit | undefined;
  return {
    ...transcribed,
    configuration,
    isInteriorPointOnly,
    system,
    cache,
    async warmStart(simd): Promise<WarmStartFit | undefined> {
      if (!isSolved || !settings.fast.warm_start) return undefined;
      return fit ??= await cache.warmStart(
        pinned,
        () => fitWarmStart(problem, transcribed, { pinned, simd, signal }),
      );
    },
  };
}
