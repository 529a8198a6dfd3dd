/** The one place that chooses a case's next attempt. docs/methods.md has the same rules as a table. */
import { OUTCOME } from "../../methods/scp/backend.ts";
import { SMALL_SHORTFALL } from "../../problem/derived/relaxation.ts";
import { CONSTRAINT_SAMPLES } from "../attempts/attempt.ts";
import { iterationsOf, mostInformative } from "../attempts/result.ts";
import {
  bestConverged,
  EXACT_LEVEL,
  isInteriorPoint,
  isRepair,
  type Move,
  searchesOf,
  shortfallOf,
  type Step,
} from "./history.ts";
import type { Policy } from "./policy.ts";

/** A flight that fails by this many times its tolerance is not mended by tighter tolerances in f32. */
const BEYOND_F32 = 100;

const STOP: Move = { action: "stop" };

/** A pure function of the policy and the attempts so far, of which there is at least one. */
export function nextMove(policy: Policy, history: Step[]): Move {
  if (iterationsOf(history.map(({ result }) => result)) >= policy.budget) return STOP;
  const { status, isOnEdges, isUnbounded } = history.at(-1)!.result;
  if (status === "converged" && policy.needsEdges && !isOnEdges) return { action: "refine" };
  if (status === "converged" && hasLostGround(policy, history)) {
    return { action: "interior_point", level: history.at(-1)!.level };
  }
  if (status === "converged") return raisedPenalty(policy, history) ?? STOP;
  if (isUnbounded || (policy.needsEdges && bestConverged(history))) return STOP;
  if (policy.repairCost && bestConverged(history)) return sameMethod(policy, history) ?? STOP;
  const restart = policy.relaxation?.kind === "penalties" ? towardsRelaxation : towardsFallback;
  return sameMethod(policy, history) ?? restart(policy, history) ?? STOP;
}

/**
 * Whether SCP, in mending a solution that had passed its own test, has raised the cost by more than that solution's
 * error was worth. It has then wandered off, and the oscillations have cancelled in its averaged gradient.
 */
function hasLostGround({ repairCost }: Policy, history: Step[]): boolean {
  const last = history.at(-1)!;
  if (!repairCost || !isRepair(last) || isInteriorPoint(last)) return false;
  const { status, flight, check, tolerances: { costSize = Infinity } } = history.at(-2)!.result;
  const loss = (repairCost.maximize ? -1 : 1) * (last.result.flight.results[0] - flight.results[0]);
  const worth = repairCost.tolerance * Math.max(1, check.use);
  return status === "unverified" && loss > worth * costSize;
}

/** The move, if any, by which the last attempt's method may still fix its result. */
function sameMethod(policy: Policy, history: Step[]): Move | undefined {
  const { attempt, result, level } = history.at(-1)!;
  const hasIterations = result.iterations < attempt.maxIterations!;
  if (attempt.kind === "interior_point") {
    // Finer sampling cannot help if the check failed because a duration sits on its default bound.
    const mayBeCoarse = result.status === "unverified" && !result.check.worst.endsWith(".guess");
    const mayRefine = (attempt.samples ?? CONSTRAINT_SAMPLES.first) < CONSTRAINT_SAMPLES.most;
    // Where two refinements have not halved the error, a single search leaves the rest to a finer mesh.
    const isStuck = !policy.fallsBack && history.length > 2 && history.slice(-2).every(isRepair) &&
      result.check.use > history.at(-3)!.result.check.use / 2;
    return mayBeCoarse && mayRefine && !isStuck && hasIterations ? { action: "refine" } : undefined;
  }
  if (attempt.kind === "paper") {
    return result.status === "unverified" ? { action: "tighten" } : undefined;
  }
  const made = history.filter((step) => step.level === level).length;
  if (made >= policy.scpAttempts) return undefined;
  if (result.outcome === OUTCOME.converged && result.flight.finite) {
    if (!result.wasWellScaled) return { action: "rescale" };
    if (policy.fallsBack && result.check.use > BEYOND_F32) return undefined;
    // If integration error does not explain the miss, it comes from defects or from between the samples.
    return { action: result.neededSteps > result.steps ? "refine" : "tighten" };
  }
  if (!policy.persists) return undefined;
  if (!result.wasWellScaled && attempt.kind === "warm") {
    return { action: "new_guess", level, guess: 0 };
  }
  if (made > 1 || result.outcome !== OUTCOME.iterationLimit) return undefined;
  return { action: result.wasWellScaled ? "go_on" : "rescale" };
}

/**
 * Restarts for a study's case: the interior-point solver from where SCP stopped, and then from new
 * guesses until two searches end infeasible. An infeasible case is then tried without the bound on node
 * spacing.
 */
function towardsFallback(policy: Policy, history: Step[]): Move | undefined {
  if (!policy.fallsBack) return undefined;
  const { level } = history.at(-1)!;
  const searches = searchesOf(history, level);
  if (searches.length === 0) return { action: "interior_point", level };
  const infeasible = searches.filter(({ status }) => status === "infeasible");
  const guess = policy.guesses[searches.length - 1];
  if (guess !== undefined && infeasible.length < 2) return { action: "new_guess", level, guess };
  const mayBeSpacing = policy.relaxation && level === 0 &&
    mostInformative(searches).status === "infeasible";
  return mayBeSpacing ? { action: "interior_point", level: 1 } : undefined;
}

/**
 * Restarts for a re-plan: SCP on the relaxed problem. The interior-point solver tries the problem as posed if SCP
 * has shown that it can be flown, or has failed on the relaxed one too. Last, it tries the relaxed one.
 */
function towardsRelaxation(policy: Policy, history: Step[]): Move | undefined {
  const level = Math.max(...history.map((step) => step.level));
  const isTried = (at: number): boolean =>
    history.some((step) => step.level === at && isInteriorPoint(step));
  const mayBeFeasible = policy.fallsBack && !isTried(0) && !bestConverged(history) &&
    (level > 0 || history.at(-1)!.result.check.passed);
  if (mayBeFeasible) return { action: "interior_point", level: 0 };
  if (level === 0) return { action: "begin", level: 1 };
  return isTried(level) ? undefined : { action: "interior_point", level };
}

/** Goes on to exact penalties if quadratic ones leave more than a small violation, and raises their weight while that reduces it. */
function raisedPenalty({ relaxation }: Policy, history: Step[]): Move | undefined {
  const last = history.at(-1)!;
  if (relaxation?.kind !== "penalties" || last.level === 0) return undefined;
  const mayGain = last.level < relaxation.levels && bestConverged(history) === last &&
    shortfallOf(last.result) > (last.level < EXACT_LEVEL ? SMALL_SHORTFALL : relaxation.tolerance);
  return mayGain ? { action: "begin", level: last.level + 1 } : undefined;
}
