import type { AutoScaling } from "../../transcription/scaling/auto_scaler.ts";
import type { Guesser } from "../../transcription/formulation/guess.ts";
import type { Scaling } from "../../transcription/model/model.ts";
import type { System, Trajectory } from "../../transcription/formulation/system.ts";
import type { Attempt, ModelOutline } from "../attempts/scaler.ts";
import { UNLIKE } from "../nominal/nominal_solution.ts";
import type { SolveResult } from "../attempts/result.ts";
import { stableSteps, type Verifier } from "../attempts/verifier.ts";

/** What an attempt is made with. */
export interface Tools {
  system: System;
  model: ModelOutline;
  guesser: Guesser;
  verifier: Verifier;
}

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

/** The first penalty is this many times the duals that are expected, up to a limit that f32 sets. */
const HEADROOM = 4, MOST_PENALTY_FACTOR = 1000;

function limitsOf(
  { settings }: ModelOutline,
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

/**
 * An attempt that goes on from a result, in that result's own scales unless others are given. A penalty
 * is exact only above the duals, and a defect moves the cost by its dual. So where the duals are large, as
 * when the cost is a small correction to a large motion, the penalty rises and the tolerances shrink.
 */
export function attemptFrom(
  model: ModelOutline,
  kind: keyof typeof ATTEMPTS,
  { points, duals, weight, steps, autoScaling }: SolveResult,
  scaling: Scaling = autoScaling,
): Attempt {
  const largest = duals.reduce(
    (most, dual, at) => Math.max(most, Math.abs(dual) * scaling.scales[at % model.shape.states]),
    0,
  );
  const wanted = HEADROOM * largest / scaling.cost / model.settings.fast.penalty;
  const penaltyFactor = Math.min(Math.max(1, wanted) || 1, MOST_PENALTY_FACTOR);
  const factors = { penaltyFactor, toleranceFactor: 1 / penaltyFactor };
  return { guess: points, scaling, duals, weight, steps, ...factors, ...limitsOf(model, kind) };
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
  { verifier, guesser, model }: Tools,
  parameters: Float64Array,
  start: number,
  solved?: SolveResult,
): Attempt {
  const straight = guesser.straight(parameters);
  const guessed = verifier.autoScaler.find(parameters, straight, model.method, false);
  const scaling = solved?.autoScaling ?? guessed;
  const guess = start === 0 ? straight : guesser.bent(parameters, scaling.scales, start);
  const { penaltyFactor, toleranceFactor = 1 } = solved ? attemptFrom(model, "cold", solved) : {};
  return {
    guess,
    scaling: centredOn(guess, between(guessed, scaling)),
    steps: solved?.steps ?? model.settings.steps ?? stableSteps(model.shape.nodes, scaling),
    ...{ penaltyFactor, toleranceFactor },
    ...limitsOf(model, "cold"),
  };
}

/** The first attempt of the paper's method. It takes scales and steps from a solved case, but not its trajectory. */
export function paperAttempt(
  tools: Tools,
  parameters: Float64Array,
  start: number,
  solved?: SolveResult,
): Attempt {
  const { verifier, system: { variables, states }, model: { settings } } = tools;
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
export function centredOn(guess: Trajectory, { scales, sizes, cost, shares }: Scaling): Scaling {
  const offsets = scales.map((_, i) => (guess[0][i] + guess[guess.length - 1][i]) / 2);
  return { scales, sizes, cost, shares, offsets };
}
