import { pauser } from "../../base/threads/pause.ts";
import type { Tolerances } from "../../flight/check/tolerances.ts";
import { Equations } from "../../methods/interior_point/equations.ts";
import type { InteriorPointJob } from "../../methods/interior_point/job.ts";
import { InteriorPointStages } from "../../methods/interior_point/stages.ts";
import { OUTCOME } from "../../methods/scp/backend.ts";
import { Guesser } from "../../transcription/formulation/guess.ts";
import type { System } from "../../transcription/formulation/system.ts";
import type { Trajectory } from "../../transcription/mesh/times.ts";
import { isHeldByPin, withPins } from "../../transcription/mesh/pins.ts";
import type { AutoScaling } from "../../transcription/scaling/auto_scaler.ts";
import { CONSTRAINT_SAMPLES, type InteriorPointAttempt, type NumberedGuess } from "./attempt.ts";
import type { AttemptResult, Ending } from "./result.ts";
import { stableSteps, Verifier } from "./verifier.ts";

/** A guess's controls are perturbed by this fraction of their scales, to leave any plane of symmetry. */
const CONTROL_PERTURBATION = 0.03;
/** A cost below this fraction of its size at the problem's guess counts as zero. */
const NEGLIGIBLE = 1e-9;
/** The factor on a free final time for each numbered guess. Long times make feasibility easiest to reach. */
export const DURATION_FACTORS = [1, 1 / 2, 2, 1, 8, 1 / 4, 4, 1 / 8];

/** Runs interior-point attempts on the cases of one system, with any number of nodes. */
export class InteriorPointSolver {
  readonly guesser: Guesser;
  readonly verifier: Verifier;
  readonly equations: Equations;
  #split?: Equations;
  #pause: () => Promise<void>;

  constructor(readonly system: System, signal?: AbortSignal, isUnstable?: boolean) {
    this.guesser = new Guesser(system);
    this.verifier = new Verifier(system, "fast", isUnstable);
    this.equations = new Equations(system);
    this.#pause = pauser(signal);
  }

  async run(
    parameters: Float64Array,
    attempt: InteriorPointAttempt,
    tolerances?: Tolerances,
  ): Promise<AttemptResult> {
    const { settings } = this.system.problem;
    const { start, knownMinimum, isOnEdges, isStiff, holdsNodes, ignoresTriggers, sizeFactors } =
      attempt;
    const { guess: given, scaling } = Array.isArray(attempt.guess)
      ? {
        guess: attempt.guess,
        scaling: attempt.scaling ?? this.#scalingOf(parameters, attempt.guess, start === "near"),
      }
      : this.numbered(parameters, attempt.guess);
    const guess = attempt.movesNodes ? this.withPins(parameters, given, given.length) : given;
    const isPinned = guess.mesh.pins?.some((pin) => pin >= 0);
    const isTimeFixed = this.system.problem.phases.every(({ duration }) => duration.fixed);
    const job: InteriorPointJob = {
      parameters,
      guess,
      start,
      knownMinimum,
      isStiff,
      holdsNodes: holdsNodes || (isPinned && isTimeFixed && !isOnEdges),
      ignoresTriggers,
      sizeFactors,
      allowed: attempt.allowed ?? this.system.problem.constraints.map(({ tolerance }) => tolerance),
      arrivals: (points) => this.verifier.arrivals(parameters, points),
      scaling,
      samples: attempt.samples ?? CONSTRAINT_SAMPLES.first,
      steps: attempt.steps ?? settings.steps ?? stableSteps(guess.length, scaling),
      tolerance: attempt.tolerance ?? settings.fast.tolerance,
      maxIterations: attempt.maxIterations ?? settings.fast.max_iterations,
    };
    const stages = new InteriorPointStages(
      isOnEdges ? this.#split ??= new Equations(this.system, true) : this.equations,
      this.verifier.autoScaler,
      job,
      this.#pause,
    );
    const { faults, scaling: last, ...solution } = await stages.solve();
    // Pins and edges fix the order of events, which the problem itself leaves free.
    const isRestricted = isOnEdges || (isPinned && !isTimeFixed);
    const outcome = solution.outcome === OUTCOME.infeasible && isRestricted
      ? OUTCOME.iterationLimit
      : solution.outcome;
    const ending: Ending = {
      ...solution,
      kind: "interior_point",
      outcome,
      iterations: solution.history.length,
      innerIterations: 0,
      negligibleCost: NEGLIGIBLE *
        this.#scalingOf(parameters, this.guesser.straight(parameters, guess.mesh), false).cost,
      isOnEdges,
    };
    const leastMagnitudes = outcome === OUTCOME.converged ? last.magnitudes.variables : [];
    const result = this.verifier.verify(parameters, ending, { tolerances, leastMagnitudes });
    // Of constraints that are about equally at fault, name the one that the flight check found worst.
    if (faults[0] && !faults.includes(result.check.worst)) result.check.worst = faults[0];
    if (result.status === "converged" && isHeldByPin(result.points)) result.status = "unverified";
    return result;
  }

  /** A trajectory with a node at each sharp time of its flight. Nodes are added unless their number is given. */
  withPins(parameters: Float64Array, points: Trajectory, nodes?: number): Trajectory {
    const { breakpoints } = this.equations;
    return withPins(points, (phase) => breakpoints.sharpTimes(parameters, phase), nodes);
  }

  /**
   * A numbered guess, and its initial scaling. Number 0 is only slightly perturbed, in its controls. So
   * are the others unless a solution's `scales` are given, since a guess says too little about the
   * states' sizes.
   */
  numbered(
    parameters: Float64Array,
    { number, mesh, scales }: NumberedGuess,
  ): { guess: Trajectory; scaling: AutoScaling } {
    const { guesser, system: { states, variables } } = this;
    const shape = { mesh, stretch: DURATION_FACTORS[number % DURATION_FACTORS.length] };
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
