import { LIMITS } from "../limits.ts";
import type { AutoScaling } from "../scaling/auto_scaler.ts";
import type { DualState } from "../solver/backend.ts";
import type { Model, Scaling } from "../transcription/model.ts";
import type { Trajectory } from "../transcription/system.ts";
import type { AttemptRunner, SolveResult } from "./attempt_runner.ts";
import type { Attempt } from "./jobs.ts";

/** The limits of the fast method's attempts, in SCP iterations and in inner iterations a node. */
export const ATTEMPTS = {
  /** Near a solution, fresh linearisations are worth more than exact subproblems. */
  warm: { iterations: 50, inner: 9 },
  /** While the scales are in doubt. */
  short: { iterations: 12, inner: 30 },
  cautious: { iterations: 25, inner: 30 },
  long: { iterations: 150, inner: 60 },
};

/** The paper's method does not precondition its subproblems, so its scales must balance them. */
export const PAPER_SCALING = {
  /** Times the geometric mean of a control's own scale and its effort. */
  control: 0.8,
  dilation: 8,
  /** The violation integral has kinks, which need a finer grid than the dynamics do. */
  leastSteps: 4,
};

/** The first penalty is this many times the duals that are expected, up to a limit that f32 sets. */
const HEADROOM = 4, MOST_PENALTY_FACTOR = 1000;

export function limitsOf(
  { settings }: Model,
  kind: keyof typeof ATTEMPTS,
): Pick<Attempt, "kind" | "maxIterations" | "maxInnerIterations"> {
  const { iterations, inner } = ATTEMPTS[kind];
  const byNodes = Math.round(inner * Math.max(settings.nodes, 8));
  return {
    kind,
    maxIterations: iterations,
    maxInnerIterations: settings.fast.max_inner_iterations ?? byNodes,
  };
}

/** Runge-Kutta is stable while a step is within about two time constants. Intervals may be twice their mean. */
export function stableSteps({ shape }: Model, { stiffnessRatio }: AutoScaling): number {
  return Math.min(Math.max(2, Math.ceil(stiffnessRatio / (shape.nodes - 1)) || 2), LIMITS.steps);
}

/**
 * A penalty is exact only above the duals. They are large where the cost is a small correction to a
 * large motion, and they follow the scales. Those that reached the penalty say nothing.
 */
export function penaltyFactorAfter(
  { settings, shape }: Model,
  { attempt: { scaling: before, penaltyFactor = 1 }, solution }: SolveResult,
  after: Scaling,
): number {
  const { penalty } = settings.fast;
  let most = 0;
  for (const [at, dual] of solution.memory.duals.entries()) {
    if (!(Math.abs(dual) < 0.99 * penalty * penaltyFactor)) return penaltyFactor;
    const i = at % shape.states;
    most = Math.max(most, Math.abs(dual) * after.scales[i] / before.scales[i]);
  }
  return Math.min(
    Math.max(1, HEADROOM * most * before.cost / after.cost / penalty),
    MOST_PENALTY_FACTOR,
  );
}

/** The first attempt at a case about which nothing is known but its guess. */
export function coldAttempt(
  { autoScaler, guesser, model }: AttemptRunner,
  parameters: Float64Array,
  start: number,
): Attempt {
  const straight = guesser.straight(parameters);
  const scaling = autoScaler.find(parameters, straight, model.method, false);
  return {
    guess: start === 0 ? straight : guesser.bent(parameters, scaling.scales, start),
    scaling,
    steps: model.settings.steps ?? stableSteps(model, scaling),
    toleranceFactor: 1,
    ...limitsOf(model, "short"),
  };
}

/** An attempt from a guess near the nominal solution, with all else that was found for that. */
export function warmAttempt(
  { model }: AttemptRunner,
  { attempt }: SolveResult,
  guess: Trajectory,
  memory: DualState,
): Attempt {
  return {
    guess,
    scaling: followed(attempt.scaling, guess),
    memory,
    steps: attempt.steps,
    toleranceFactor: attempt.toleranceFactor,
    penaltyFactor: attempt.penaltyFactor,
    ...limitsOf(model, "warm"),
  };
}

/** The first attempt of the paper's method. It takes scales from the nominal solution, and nothing else. */
export function paperAttempt(
  runner: AttemptRunner,
  parameters: Float64Array,
  start: number,
  nominalSolution?: SolveResult,
): Attempt {
  const { autoScaler, system: { variables, states }, model: { settings } } = runner;
  const { guess } = coldAttempt(runner, parameters, start);
  const autoScaling: AutoScaling = nominalSolution?.autoScaling ??
    autoScaler.find(parameters, guess, "fast", false);
  const scales = autoScaling.scales.map((scale, i) => {
    if (variables[i].scale !== undefined) return scale;
    if (i < states) return Math.min(scale, autoScaling.widths[i] || scale);
    if (i === variables.length - 1) return PAPER_SCALING.dilation * scale;
    return PAPER_SCALING.control * Math.sqrt(scale * Math.min(autoScaling.efforts[i], 4 * scale));
  });
  return {
    guess,
    scaling: followed({ ...autoScaling, scales }, guess),
    steps: settings.steps ??
      Math.max(PAPER_SCALING.leastSteps, nominalSolution?.attempt.steps ?? 0),
    toleranceFactor: 1,
    kind: "paper",
    maxIterations: settings.paper.max_iterations,
    maxInnerIterations: settings.paper.max_inner_iterations,
  };
}

/** The scaling with its offsets moved to a case's own guess. */
function followed({ scales, sizes, cost }: Scaling, guess: Trajectory): Scaling {
  const offsets = scales.map((_, i) => (guess[0][i] + guess[guess.length - 1][i]) / 2);
  return { scales, sizes, cost, offsets };
}
