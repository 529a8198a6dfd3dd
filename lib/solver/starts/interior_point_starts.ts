import { LIMITS } from "../../limits.ts";
import { OUTCOME } from "../../methods/scp/backend.ts";
import type { Mesh } from "../../transcription/mesh/mesh.ts";
import type { Trajectory } from "../../transcription/mesh/times.ts";
import type { InteriorPointAttempt, ScpAttempt } from "../attempts/attempt.ts";
import type { AttemptResult } from "../attempts/result.ts";

/** An interior-point attempt from one of the numbered perturbations of the problem's guess. */
export function roughStart(
  number: number,
  mesh: Mesh,
  solved?: AttemptResult,
): InteriorPointAttempt {
  const guess = { number, mesh, scales: solved?.autoScaling.scales };
  return { kind: "interior_point", guess, start: "rough" };
}

/**
 * An interior-point attempt from a result, or from a `guess` derived from it. The Runge-Kutta steps per
 * interval are adjusted to the guess's mesh, so that their total stays about the same.
 */
export function nearStart(
  { points, autoScaling, steps, isOnEdges, isStiff, sizeFactors }: AttemptResult,
  guess: Trajectory = points,
): InteriorPointAttempt {
  const fewer = Math.ceil(steps * (points.length - 1) / (guess.length - 1));
  return {
    kind: "interior_point",
    guess,
    start: "near",
    scaling: autoScaling,
    isOnEdges,
    isStiff,
    sizeFactors,
    steps: Math.min(fewer, LIMITS.steps),
  };
}

/** The fallback solver's attempt: from where SCP stopped, or from where SCP `began` if it diverged. */
export function startAfterScp(last: AttemptResult, began: ScpAttempt): InteriorPointAttempt {
  const { outcome, flight: { finite }, check } = last;
  const kind = "interior_point";
  const hasDiverged = outcome !== OUTCOME.converged && check.terminalMiss + check.maxViolation > 1;
  if (began.kind === "warm" && (hasDiverged || !finite)) {
    return { kind, guess: began.guess, steps: began.steps, start: "near" };
  }
  if (!finite || outcome === OUTCOME.numericalError) {
    return { kind, guess: began.guess, steps: began.steps, start: "rough" };
  }
  const start = outcome === OUTCOME.infeasible ? "least_violation" : "near";
  return { kind, guess: last.points, steps: last.steps, start };
}
