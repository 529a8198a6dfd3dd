import type { Settings } from "../../problem/language/settings.ts";
import type { Trajectory } from "../../transcription/mesh/times.ts";
import { scaleIn, type Scaling } from "../../transcription/model/model.ts";
import type { AutoScaling } from "../../transcription/scaling/auto_scaler.ts";
import { SCALE_MISMATCH, type ScpAttempt } from "../attempts/attempt.ts";
import type { AttemptResult } from "../attempts/result.ts";
import type { Tools } from "../attempts/tools.ts";
import { stableSteps } from "../attempts/verifier.ts";

/** Iteration limits of the fast method's attempts: SCP iterations, and those of one subproblem. */
const ATTEMPTS = {
  /** A study's subproblems are solved in full: cut short, they gain cost from what they leave unmet, and the steps wander. */
  warm: { iterations: 50, inner: 1000 },
  further: { iterations: 50, inner: 120 },
  cold: { iterations: 100, inner: 120 },
};

/** The paper's method does not precondition its subproblems, so its scales must balance them. */
const PAPER_SCALING = {
  /** A control's scale is this factor × √(automatic scale × min(effort, 4 × automatic scale)). */
  control: 0.83,
  /** The dilation's scale is this factor × the final time. */
  dilation: 4.1,
  /** The violation integral has kinks, which need a finer grid than the dynamics do. */
  leastSteps: 4,
};

/** The initial penalty weight is raised to this many times the largest scaled dual that is expected. */
const PENALTY_MARGIN = 4;
/** A higher penalty would leave f32 no digits for the cost. */
const MOST_PENALTY_FACTOR = 1000;

/** The scaling that suits a result, with the limits' sizes that keep them within their aims. */
export function scalingAfter({ autoScaling, aimedSizes }: AttemptResult): Scaling {
  return { ...autoScaling, sizes: aimedSizes };
}

function limitsOf(
  settings: Settings,
  kind: keyof typeof ATTEMPTS,
): Pick<ScpAttempt, "kind" | "maxIterations" | "maxInnerIterations"> {
  const { iterations, inner } = ATTEMPTS[kind];
  return {
    kind,
    maxIterations: iterations,
    maxInnerIterations: settings.fast.max_inner_iterations ?? inner,
  };
}

/**
 * An attempt that continues from a result, by default in that result's automatic scales.
 *
 * A penalty is exact only if its weight exceeds the duals, and a defect changes the cost by dual ×
 * defect. So where the duals are large, as when the cost is a small correction to a large motion, the
 * penalty is multiplied and the tolerances are divided by the same factor.
 */
export function attemptFrom(
  settings: Settings,
  kind: keyof typeof ATTEMPTS,
  result: AttemptResult,
  scaling: Scaling = scalingAfter(result),
): ScpAttempt {
  const { points, duals, weight, steps } = result;
  const states = duals.length / (points.length - 1);
  let largest = 0;
  for (let k = 1, at = 0; k < points.length; k++) {
    for (let i = 0; i < states; i++) {
      largest = Math.max(
        largest,
        Math.abs(duals[at++]) * scaleIn(scaling, points.mesh.phaseOf[k], i),
      );
    }
  }
  const wanted = PENALTY_MARGIN * largest / scaling.cost / settings.fast.penalty;
  const penaltyFactor = Math.min(Math.max(1, wanted) || 1, MOST_PENALTY_FACTOR);
  return {
    guess: points,
    scaling,
    duals,
    weight,
    steps,
    penaltyFactor,
    toleranceFactor: 1 / penaltyFactor,
    ...limitsOf(settings, kind),
  };
}

/**
 * Scales for a solve that moves from a guess to a solution: the geometric mean of their scales. A guess's
 * scales may be far off, so they are first clamped to within a factor `SCALE_MISMATCH` of the solution's.
 */
function between(guessed: Scaling, solved: Scaling): Scaling {
  const scales = solved.scales.map((scale, i) => {
    const ratio = Math.min(Math.max(guessed.scales[i] / scale, 1 / SCALE_MISMATCH), SCALE_MISMATCH);
    return scale * Math.sqrt(ratio || 1);
  });
  return { ...solved, scales };
}

/**
 * An attempt from a case's own guess, which is perturbed if `start` > 0. A `solved` case supplies the
 * Runge-Kutta steps and the penalty factor, and corrects the guess's scales.
 */
export function coldAttempt(
  { verifier, guesser, system: { problem: { settings } } }: Tools,
  parameters: Float64Array,
  start: number,
  solved?: AttemptResult,
): ScpAttempt {
  const straight = guesser.straight(parameters);
  const guessed = verifier.autoScaler.find(parameters, straight, verifier.method, false);
  const scaling = solved?.autoScaling ?? guessed;
  const { sizes } = solved ? scalingAfter(solved) : guessed;
  const guess = start === 0 ? straight : guesser.perturbed(parameters, scaling.scales, start);
  const { penaltyFactor, toleranceFactor = 1 } = solved
    ? attemptFrom(settings, "cold", solved)
    : {};
  return {
    guess,
    scaling: centredOn(guess, between(guessed, { ...scaling, sizes })),
    steps: solved?.steps ?? settings.steps ?? stableSteps(settings.nodes, scaling),
    penaltyFactor,
    toleranceFactor,
    ...limitsOf(settings, "cold"),
  };
}

/** The paper method's first attempt. It takes scales and steps from a solved case, but not the trajectory. */
export function paperAttempt(
  tools: Tools,
  parameters: Float64Array,
  start: number,
  solved?: AttemptResult,
): ScpAttempt {
  const { verifier, system: { variables, states, problem: { settings } } } = tools;
  const { guess } = coldAttempt(tools, parameters, start);
  const autoScaling: AutoScaling = solved?.autoScaling ??
    verifier.autoScaler.find(parameters, guess, "fast", false);
  const duration = solved?.flight.finalTime ?? guess[0].at(-1)!;
  const scales = autoScaling.scales.map((scale, i) => {
    if (variables[i].scale !== undefined) return scale;
    if (i < states) return Math.min(scale, autoScaling.widths[i] || scale);
    if (i === variables.length - 1) return PAPER_SCALING.dilation * duration;
    return PAPER_SCALING.control * Math.sqrt(scale * Math.min(autoScaling.efforts[i], 4 * scale));
  });
  return {
    kind: "paper",
    guess,
    scaling: centredOn(guess, { ...autoScaling, scales }),
    steps: settings.steps ?? Math.max(PAPER_SCALING.leastSteps, solved?.steps ?? 0),
    toleranceFactor: 1,
    maxIterations: settings.paper.max_iterations,
    maxInnerIterations: settings.paper.max_inner_iterations,
  };
}

/** A scaling whose offsets are the means of the guess's first and last nodes. */
export function centredOn(
  guess: Trajectory,
  { scales, sizes, cost, phaseFractions, phaseFactors }: Scaling,
): Scaling {
  const offsets = scales.map((_, i) => (guess[0][i] + guess[guess.length - 1][i]) / 2);
  return { scales, sizes, cost, phaseFractions, phaseFactors, offsets };
}
