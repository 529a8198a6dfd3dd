import { pauser } from "../../base/threads/pause.ts";
import type { Tolerances } from "../../flight/check/tolerances.ts";
import { Equations } from "../../methods/interior_point/equations.ts";
import { type InteriorPointJob, InteriorPointStages } from "../../methods/interior_point/stages.ts";
import { OUTCOME } from "../../methods/scp/backend.ts";
import { Guesser } from "../../transcription/formulation/guess.ts";
import type { System } from "../../transcription/formulation/system.ts";
import type { Trajectory } from "../../transcription/mesh/times.ts";
import type { AutoScaling } from "../../transcription/scaling/auto_scaler.ts";
import { CONSTRAINT_SAMPLES, type InteriorPointAttempt, type NumberedGuess } from "./attempt.ts";
import type { AttemptResult, Ending } from "./result.ts";
import { stableSteps, Verifier } from "./verifier.ts";

/** A guess's controls are perturbed by this fraction of their scales, to leave any plane of symmetry. */
const CONTROL_PERTURBATION = 0.03;
/** The factor on a free final time for each numbered guess. Long times make feasibility easiest to reach. */
export const DURATION_FACTORS = [1, 1 / 2, 2, 1, 8, 1 / 4, 4, 1 / 8];

/** Runs interior-point attempts on the cases of one system, with any number of nodes. */
export class InteriorPointSolver {
  readonly guesser: Guesser;
  readonly verifier: Verifier;
  #equations: Equations;
  #pause: () => Promise<void>;

  constructor(readonly system: System, signal?: AbortSignal) {
    this.guesser = new Guesser(system);
    this.verifier = new Verifier(system, "fast");
    this.#equations = new Equations(system);
    this.#pause = pauser(signal);
  }

  async run(
    parameters: Float64Array,
    attempt: InteriorPointAttempt,
    tolerances?: Tolerances,
  ): Promise<AttemptResult> {
    const { settings } = this.system.problem;
    const { start, knownMinimum } = attempt;
    const { guess, scaling } = Array.isArray(attempt.guess)
      ? {
        guess: attempt.guess,
        scaling: attempt.scaling ?? this.#scalingOf(parameters, attempt.guess, start === "near"),
      }
      : this.numbered(parameters, attempt.guess);
    const job: InteriorPointJob = {
      parameters,
      guess,
      start,
      knownMinimum,
      scaling,
      samples: attempt.samples ?? CONSTRAINT_SAMPLES.first,
      steps: attempt.steps ?? settings.steps ?? stableSteps(guess.length, scaling),
      tolerance: attempt.tolerance ?? settings.fast.tolerance,
      maxIterations: attempt.maxIterations ?? settings.fast.max_iterations,
    };
    const stages = new InteriorPointStages(
      this.#equations,
      this.verifier.autoScaler,
      job,
      this.#pause,
    );
    const { outcome, points, duals, history, faults, grid, scaling: last } = await stages.solve();
    const ending: Ending = {
      kind: "interior_point",
      outcome,
      iterations: history.length,
      innerIterations: 0,
      history,
      steps: grid.steps,
      points,
      duals,
    };
    const leastMagnitudes = outcome === OUTCOME.converged ? last.magnitudes.variables : [];
    const result = this.verifier.verify(parameters, ending, { tolerances, leastMagnitudes });
    // Of constraints that are about equally at fault, name the one that the flight check found worst.
    if (faults[0] && !faults.includes(result.check.worst)) result.check.worst = faults[0];
    return result;
  }

  /**
   * A numbered guess, and its initial scaling. Number 0 is only slightly perturbed, in its controls. So
   * are the others unless a solution's `scales` are given, since a guess says too little about the
   * states' sizes.
   */
  numbered(
    parameters: Float64Array,
    { number, nodes, scales }: NumberedGuess,
  ): { guess: Trajectory; scaling: AutoScaling } {
    const { guesser, system: { states, variables } } = this;
    const shape = { nodes, stretch: DURATION_FACTORS[number % DURATION_FACTORS.length] };
    const straight = guesser.perturbed(parameters, variables.map(() => 0), 0, shape);
    const scaling = this.#scalingOf(parameters, straight, false);
    const sizes = scales && number > 0
      ? scales
      : scaling.scales.map((scale, i) => i < states ? 0 : CONTROL_PERTURBATION * scale);
    return { guess: guesser.perturbed(parameters, sizes, number, shape), scaling };
  }

  #scalingOf(parameters: Float64Array, guess: Trajectory, solved: boolean): AutoScaling {
    return this.verifier.autoScaler.find(parameters, guess, "fast", solved);
  }
}
