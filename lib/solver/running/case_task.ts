/** Where the searches of a study's case begin. */
import type { ViolationMinimum } from "../../methods/interior_point/violation_minimum.ts";
import { type Attempt, PATIENCE, type ScpAttempt } from "../attempts/attempt.ts";
import type { AttemptResult } from "../attempts/result.ts";
import {
  isInteriorPoint,
  type Restart,
  searchesOf,
  type Step,
  violationOf,
} from "../recovery/history.ts";
import { studyPolicy } from "../recovery/policy.ts";
import type { Task } from "../recovery/recovery.ts";
import { roughStart, startAfterScp } from "../starts/interior_point_starts.ts";
import { coldAttempt } from "../starts/scp_starts.ts";
import type { Variant } from "./variant.ts";

/** A violation below this many times `feasibility` may go away with other places for the nodes. */
const EDGE = 10;

/** `variants` are the whole problem and, if it keeps its nodes even, the same without that. */
export function caseTask(variants: Variant[], parameters: Float64Array, start: number): Task {
  const host = variants[0].host!;
  const { problem } = host.tools.system;
  const { method, settings } = host.setup.model;
  const attemptFor = ({ action, level, guess }: Restart, history: Step[]): Attempt => {
    if (action === "begin") return host.firstAttempt(parameters, start);
    const first = history[0].attempt as ScpAttempt;
    if (action === "interior_point") {
      // A blend of the library's solutions may lie between two local optima.
      const began = first.kind === "warm" ? host.warm!.fromNominal(parameters) : first;
      return startAfterScp(history.findLast((step) => !isInteriorPoint(step))!.result, began);
    }
    if (!isInteriorPoint(history.at(-1)!)) {
      const cold = coldAttempt(host.tools, parameters, guess!);
      return {
        ...cold,
        maxInnerIterations: Math.max(cold.maxInnerIterations, first.maxInnerIterations),
      };
    }
    const finding = searchesOf(history, level).find(({ status }) => status === "infeasible");
    return {
      ...roughStart(guess!, settings.nodes),
      maxIterations: finding && PATIENCE,
      knownMinimum: finding && minimumOf(finding, settings.fast.feasibility),
    };
  };
  return {
    policy: studyPolicy(problem, method, { start, hasEvenNodes: variants.length > 1 }),
    settings,
    search: (move, history) => ({
      attempt: attemptFor(move, history),
      run: (attempt) => variants[move.level].run(parameters, attempt),
    }),
  };
}

/**
 * The local minimum of the violation at which a search has ended. A second search may stop when it gets there
 * too. A case that is almost feasible has none, since it is worth finishing that search.
 */
function minimumOf(finding: AttemptResult, feasibility: number): ViolationMinimum | undefined {
  const violation = violationOf(finding);
  if (violation <= EDGE * feasibility) return undefined;
  return { points: finding.points, scales: finding.autoScaling.magnitudes.variables, violation };
}
