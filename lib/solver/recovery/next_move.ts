/** The one place that chooses a case's next attempt. docs/methods.md has the same rules as a table. */
import { OUTCOME } from "../../methods/scp/backend.ts";
import { CONSTRAINT_SAMPLES } from "../attempts/attempt.ts";
import { iterationsOf, mostTelling } from "../attempts/result.ts";
import {
  bestConverged,
  isInteriorPoint,
  type Move,
  searchesOf,
  shortfallOf,
  type Step,
} from "./history.ts";
import type { Policy } from "./policy.ts";

const STOP: Move = { action: "stop" };

/** A pure function of the policy and the attempts so far, of which there is at least one. */
export function nextMove(policy: Policy, history: Step[]): Move {
  if (iterationsOf(history.map(({ result }) => result)) >= policy.budget) return STOP;
  if (history.at(-1)!.result.status === "converged") return raisedPrice(policy, history) ?? STOP;
  const restart = policy.relaxation?.kind === "penalties" ? towardsRelaxation : towardsFallback;
  return sameMethod(policy, history) ?? restart(policy, history) ?? STOP;
}

/** What the last attempt's own method can still do about its result. */
function sameMethod(policy: Policy, history: Step[]): Move | undefined {
  const { attempt, result, level } = history.at(-1)!;
  const hasIterations = result.iterations < attempt.maxIterations!;
  if (attempt.kind === "interior_point") {
    // No finer sampling helps a duration that its default bound holds.
    const mayBeCoarse = result.status === "unverified" && !result.check.worst.endsWith(".guess");
    const mayRefine = (attempt.samples ?? CONSTRAINT_SAMPLES.first) < CONSTRAINT_SAMPLES.most;
    return mayBeCoarse && mayRefine && hasIterations ? { action: "refine" } : undefined;
  }
  if (attempt.kind === "paper") {
    return result.status === "unverified" ? { action: "tighten" } : undefined;
  }
  const made = history.filter((step) => step.level === level).length;
  if (made >= policy.scpAttempts) return undefined;
  if (result.outcome === OUTCOME.converged && result.flight.finite) {
    if (!result.wasWellScaled) return { action: "rescale" };
    // A miss that the steps do not explain comes from the defects, or from between the samples.
    return { action: result.neededSteps > result.steps ? "refine" : "tighten" };
  }
  if (!policy.persists) return undefined;
  if (!result.wasWellScaled && attempt.kind === "warm") {
    return { action: "new_guess", level, guess: 0 };
  }
  if (made > 1 || result.outcome !== OUTCOME.iterationLimit) return undefined;
  return { action: result.wasWellScaled ? "go_on" : "rescale" };
}

/** The interior-point solver, from where SCP stopped and then from new guesses, until two searches find the case infeasible. */
function towardsFallback(policy: Policy, history: Step[]): Move | undefined {
  if (!policy.fallsBack) return undefined;
  const { level } = history.at(-1)!;
  const searches = searchesOf(history, level);
  if (searches.length === 0) return { action: "interior_point", level };
  const findings = searches.filter(({ status }) => status === "infeasible");
  const guess = policy.guesses[searches.length - 1];
  if (guess !== undefined && findings.length < 2) return { action: "new_guess", level, guess };
  const mayBeSpacing = policy.relaxation && level === 0 &&
    mostTelling(searches).status === "infeasible";
  return mayBeSpacing ? { action: "interior_point", level: 1 } : undefined;
}

/**
 * SCP on the relaxed problem. Where that fails too, the interior-point solver: once on the problem as posed,
 * on which it is surer, and then on the relaxed one.
 */
function towardsRelaxation(policy: Policy, history: Step[]): Move | undefined {
  const level = Math.max(...history.map((step) => step.level));
  if (level === 0) return { action: "begin", level: 1 };
  const isTried = (at: number): boolean =>
    history.some((step) => step.level === at && isInteriorPoint(step));
  if (policy.fallsBack && !isTried(0)) return { action: "interior_point", level: 0 };
  return isTried(level) ? undefined : { action: "interior_point", level };
}

/** A relaxed solution that falls short is solved again at a higher price, for as long as that brings it nearer. */
function raisedPrice({ relaxation }: Policy, history: Step[]): Move | undefined {
  const last = history.at(-1)!;
  if (relaxation?.kind !== "penalties" || last.level === 0) return undefined;
  const mayGain = last.level < relaxation.levels && bestConverged(history) === last &&
    shortfallOf(last.result) > relaxation.tolerance;
  return mayGain ? { action: "begin", level: last.level + 1 } : undefined;
}
