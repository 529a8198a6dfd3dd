/** Builds the next attempt for each kind of `Repair`, from the last attempt and its result. */
import { LIMITS } from "../../limits.ts";
import type { Settings } from "../../problem/language/settings.ts";
import { type Attempt, CONSTRAINT_SAMPLES } from "../attempts/attempt.ts";
import { nearStart } from "../starts/interior_point_starts.ts";
import { attemptFrom } from "../starts/scp_starts.ts";
import { isRepair, type Repair, type Step } from "./history.ts";

/** `tighten` divides the tolerances by the flight check's error-to-tolerance ratio, clamped to this range. */
const TIGHTENING = { least: 2, most: 10 };

export function repaired({ action }: Repair, last: Step, settings: Settings): Attempt {
  const { attempt, result } = last;
  const left = attempt.maxIterations! - result.iterations;
  if (attempt.kind === "interior_point") {
    return {
      ...nearStart(result),
      steps: Math.min(2 * result.steps, LIMITS.steps),
      samples: 2 * (attempt.samples ?? CONSTRAINT_SAMPLES.first),
      tolerance: attempt.tolerance,
      maxIterations: left,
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
  const scaling = action === "rescale" ? result.autoScaling : attempt.scaling;
  const next = attemptFrom(settings, "further", result, scaling);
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
