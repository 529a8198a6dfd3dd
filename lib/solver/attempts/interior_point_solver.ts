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

/** The first guess has its controls perturbed by this fraction of their scales, which takes it off a plane of symmetry. */
const NUDGE = 0.03;
/** What the numbered guesses multiply a free final time by, in turn. Feasible points are easiest to find at a long time. */
export const STRETCHES = [1, 1 / 2, 2, 1, 8, 1 / 4, 4, 1 / 8];

/** Makes attempts at cases of one system with the interior-point solver, on any number of nodes. */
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
    // Of limits that are about equally at fault, the one that the flight breaks is named.
    if (faults[0] && !faults.includes(result.check.worst)) result.check.worst = faults[0];
    return result;
  }

  /**
   * A numbered guess, and the scaling to begin with. Number 0 is hardly perturbed. Without a solution's
   * scales the others are perturbed in their controls alone, since a guess says too little about its states.
   */
  numbered(
    parameters: Float64Array,
    { number, nodes, scales }: NumberedGuess,
  ): { guess: Trajectory; scaling: AutoScaling } {
    const { guesser, system: { states, variables } } = this;
    const shape = { nodes, stretch: STRETCHES[number % STRETCHES.length] };
    const straight = guesser.perturbed(parameters, variables.map(() => 0), 0, shape);
    const scaling = this.#scalingOf(parameters, straight, false);
    const sizes = scales && number > 0
      ? scales
      : scaling.scales.map((scale, i) => i < states ? 0 : NUDGE * scale);
    return { guess: guesser.perturbed(parameters, sizes, number, shape), scaling };
  }

  #scalingOf(parameters: Float64Array, guess: Trajectory, solved: boolean): AutoScaling {
    return this.verifier.autoScaler.find(parameters, guess, "fast", solved);
  }
}
