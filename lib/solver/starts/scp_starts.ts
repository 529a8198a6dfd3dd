import type { Settings } from "../../problem/language/settings.ts";
import type { Trajectory } from "../../transcription/mesh/times.ts";
import type { Scaling } from "../../transcription/model/model.ts";
import type { AutoScaling } from "../../transcription/scaling/auto_scaler.ts";
import { type ScpAttempt, UNLIKE } from "../attempts/attempt.ts";
import type { AttemptResult } from "../attempts/result.ts";
import type { Tools } from "../attempts/tools.ts";
import { stableSteps } from "../attempts/verifier.ts";

/** The limits of the fast method's attempts, in SCP iterations and in inner iterations a node. */
const ATTEMPTS = {
  /** Near a solution, fresh linearisations are worth more than exact subproblems. */
  warm: { iterations: 50, inner: 9 },
  further: { iterations: 50, inner: 30 },
  cold: { iterations: 100, inner: 30 },
};

/** The paper's method does not precondition its subproblems, so its scales must balance them. */
const PAPER_SCALING = {
  /** Times the geometric mean of a control's own scale and its effort. */
  control: 0.83,
  /** Times the final time. */
  dilation: 4.1,
  /** The violation integral has kinks, which need a finer grid than the dynamics do. */
  leastSteps: 4,
};

/** The first penalty is this many times the duals that are expected. */
const HEADROOM = 4;
/** A higher penalty would leave f32 no digits for the cost. */
const MOST_PENALTY_FACTOR = 1000;

function limitsOf(
  settings: Settings,
  kind: keyof typeof ATTEMPTS,
): Pick<ScpAttempt, "kind" | "maxIterations" | "maxInnerIterations"> {
  const { iterations, inner } = ATTEMPTS[kind];
  const byNodes = Math.round(inner * Math.max(settings.nodes, 8));
  return {
    kind,
    maxIterations: iterations,
    maxInnerIterations: settings.fast.max_inner_iterations ?? byNodes,
  };
}

/**
 * An attempt that goes on from a result, in that result's own scales unless others are given. A penalty
 * is exact only above the duals, and a defect moves the cost by its dual. So where the duals are large, as
 * when the cost is a small correction to a large motion, the penalty rises and the tolerances shrink.
 */
export function attemptFrom(
  settings: Settings,
  kind: keyof typeof ATTEMPTS,
  { points, duals, weight, steps, autoScaling }: AttemptResult,
  scaling: Scaling = autoScaling,
): ScpAttempt {
  const states = duals.length / (points.length - 1);
  const largest = duals.reduce(
    (most, dual, at) => Math.max(most, Math.abs(dual) * scaling.scales[at % states]),
    0,
  );
  const wanted = HEADROOM * largest / scaling.cost / settings.fast.penalty;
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
 * Scales for the way from a guess to a solution: the geometric mean of theirs. Those of a guess may be off
 * by any factor, so they count as no further off than those of an unlike solution.
 */
function between(guessed: Scaling, solved: Scaling): Scaling {
  const scales = solved.scales.map((scale, i) =>
    scale * Math.sqrt(Math.min(Math.max(guessed.scales[i] / scale, 1 / UNLIKE), UNLIKE) || 1)
  );
  return { ...solved, scales };
}

/** An attempt from a case's own guess. A solved case, if there is one, gives the steps and tempers the scales. */
export function coldAttempt(
  { verifier, guesser, system: { problem: { settings } } }: Tools,
  parameters: Float64Array,
  start: number,
  solved?: AttemptResult,
): ScpAttempt {
  const straight = guesser.straight(parameters);
  const guessed = verifier.autoScaler.find(parameters, straight, verifier.method, false);
  const scaling = solved?.autoScaling ?? guessed;
  const guess = start === 0 ? straight : guesser.perturbed(parameters, scaling.scales, start);
  const { penaltyFactor, toleranceFactor = 1 } = solved
    ? attemptFrom(settings, "cold", solved)
    : {};
  return {
    guess,
    scaling: centredOn(guess, between(guessed, scaling)),
    steps: solved?.steps ?? settings.steps ?? stableSteps(settings.nodes, scaling),
    penaltyFactor,
    toleranceFactor,
    ...limitsOf(settings, "cold"),
  };
}

/** The first attempt of the paper's method. It takes scales and steps from a solved case, but not its trajectory. */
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

/** A scaling with its offsets moved to a case's own guess. */
export function centredOn(
  guess: Trajectory,
  { scales, sizes, cost, phaseFractions }: Scaling,
): Scaling {
  const offsets = scales.map((_, i) => (guess[0][i] + guess[guess.length - 1][i]) / 2);
  return { scales, sizes, cost, phaseFractions, offsets };
}
