/** Builds the next attempt for each kind of `Repair`, from the last attempt and its result. */
import { LIMITS } from "../../limits.ts";
import type { Settings } from "../../problem/language/settings.ts";
import { type Attempt, CONSTRAINT_SAMPLES } from "../attempts/attempt.ts";
import { nearStart } from "../starts/interior_point_starts.ts";
import { aimedExcesses } from "../attempts/verifier.ts";
import { attemptFrom, scalingAfter } from "../starts/scp_starts.ts";
import { isRepair, type Repair, type Step } from "./history.ts";

/** `tighten` divides the tolerances by the flight check's error-to-tolerance ratio, clamped to this range. */
const TIGHTENING = { least: 2, most: 10 };

export function repaired({ action }: Repair, last: Step, settings: Settings): Attempt {
  const { attempt, result } = last;
  const left = attempt.maxIterations! - result.iterations;
  if (attempt.kind === "interior_point") {
    const again = {
      ...nearStart(result),
      tolerance: attempt.tolerance,
      holdsNodes: attempt.holdsNodes,
      maxIterations: left,
    };
    if (result.status === "converged") {
      return { ...again, isOnEdges: true, allowed: attempt.allowed };
    }
    const aims = aimedExcesses(result, settings);
    // The first solve may not have known the tolerances. If it has kept its own, knowing them is often enough.
    const hasKeptOwn = result.autoScaling.sizes.every((size, c) =>
      !(result.flight.highest[c] > settings.fast.limit_tolerance * size)
    );
    const times = !attempt.allowed && hasKeptOwn ? 1 : 2;
    return {
      ...again,
      steps: Math.min(2 * result.steps, LIMITS.steps),
      samples: times * (attempt.samples ?? CONSTRAINT_SAMPLES.first),
      allowed: aims.map((aim) => aim / times),
      movesNodes: result.points.mesh.isAdapted,
    };
  }
  if (attempt.kind === "paper") {
    // The paper's method keeps its scales and its steps.
    const toleranceFactor = attempt.toleranceFactor / TIGHTENING.least;
    return {
      ...attempt,
      guess: result.points,
      duals: result.duals,
      toleranceFactor,
      maxIterations: left,
    };
  }
  const scaling = action === "rescale" ? scalingAfter(result) : attempt.scaling;
  const next = attemptFrom(settings, "further", result, scaling);
  next.inverseMetric = attempt.inverseMetric;
  next.steps = result.neededSteps;
  next.maxIterations = Math.min(next.maxIterations, attempt.maxIterations);
  next.maxInnerIterations = Math.max(next.maxInnerIterations, attempt.maxInnerIterations);
  if (action === "tighten") {
    const divisor = Math.min(Math.max(TIGHTENING.least, result.check.use), TIGHTENING.most);
    next.toleranceFactor = Math.min(next.toleranceFactor, attempt.toleranceFactor / divisor);
    // Path constraints are sampled along the Runge-Kutta steps, so a second failure doubles the steps too.
    if (isRepair(last)) next.steps = Math.min(2 * next.steps, LIMITS.steps);
  }
  return next;
}
