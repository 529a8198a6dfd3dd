/** Chooses the initial guess of each search in a study's case. */
import type { ViolationMinimum } from "../../methods/interior_point/violation_minimum.ts";
import {
  type Attempt,
  type InteriorPointAttempt,
  type ScpAttempt,
  SPECULATIVE_ITERATIONS,
} from "../attempts/attempt.ts";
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
import { withoutPins } from "../../transcription/mesh/pins.ts";
import { aimedExcesses } from "../attempts/verifier.ts";
import type { SetUp } from "../nominal/set_up.ts";
import { nearStart, roughStart, startAfterScp } from "../starts/interior_point_starts.ts";
import { coldAttempt } from "../starts/scp_starts.ts";
import type { Variant } from "./variant.ts";

/** A violation below this many times `feasibility` may vanish if the nodes move. */
const NEARLY_FEASIBLE = 10;

/** `variants` are the whole problem and, if triggers keep its nodes evenly spaced, one without that bound. */
export function caseTask(
  { nominalSolution: nominal, isInteriorPointOnly }: SetUp,
  variants: Variant[],
  parameters: Float64Array,
  start: number,
): Task {
  const host = variants[0].host!;
  const { problem } = host.tools.system;
  const { method, settings } = host.setup.model;
  const { mesh } = nominal.best.points;
  const isTimeFixed = problem.phases.every(({ duration }) => duration.fixed);
  const fromGuess = (number: number): InteriorPointAttempt => ({
    ...roughStart(number, withoutPins(mesh)),
    // Pins keep a flight from ending before them, so one search of a free time has none.
    movesNodes: mesh.isAdapted && (isTimeFixed || number > 0),
    isOnEdges: nominal.best.isOnEdges && number > 0,
  });
  const attemptFor = ({ action, level, guess }: Restart, history: Step[]): Attempt => {
    if (isInteriorPointOnly && action !== "new_guess") {
      if (start > 0 || nominal.best.status !== "converged") return fromGuess(start);
      const moved = host.tools.guesser.shifted(nominal.best.points, nominal.parameters, parameters);
      return {
        ...nearStart(nominal.best, moved),
        allowed: aimedExcesses(nominal.best, settings),
        isOnEdges: level === 0 && nominal.best.isOnEdges,
        movesNodes: mesh.isAdapted,
      };
    }
    if (action === "begin") return host.firstAttempt(parameters, start);
    const first = history[0].attempt as ScpAttempt;
    if (action === "interior_point") {
      // A start interpolated from the warm-start library may lie between two local optima.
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
    const infeasible = searchesOf(history, level).find(({ status }) => status === "infeasible");
    return {
      ...fromGuess(guess!),
      // Fewer samples than the last search needed would hide the same peak again.
      samples: (history.at(-1)!.attempt as InteriorPointAttempt).samples,
      maxIterations: infeasible && SPECULATIVE_ITERATIONS,
      knownMinimum: infeasible && minimumOf(infeasible, settings.fast.feasibility),
    };
  };
  return {
    policy: studyPolicy(problem, method, {
      start,
      hasEvenNodes: variants.length > 1,
      needsEdges: nominal.best.isOnEdges,
    }),
    settings,
    search: (move, history) => ({
      attempt: attemptFor(move, history),
      run: (attempt) => variants[move.level].run(parameters, attempt),
    }),
  };
}

/**
 * The local minimum of the violation at which a search ended, so that a second search can stop early if
 * it arrives there too. Undefined for a nearly feasible case, whose second search is worth finishing.
 */
function minimumOf(infeasible: AttemptResult, feasibility: number): ViolationMinimum | undefined {
  const violation = violationOf(infeasible);
  if (violation <= NEARLY_FEASIBLE * feasibility) return undefined;
  return {
    points: infeasible.points,
    scales: infeasible.autoScaling.magnitudes.variables,
    violation,
  };
}
