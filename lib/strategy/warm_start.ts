import { usualRanges } from "../sampling/sampling.ts";
import { OUTCOME } from "../solver/backend.ts";
import type { Trajectory } from "../transcription/system.ts";
import type { AttemptRunner } from "./attempt_runner.ts";
import { attemptFrom, centredOn } from "./attempts.ts";
import type { Attempt } from "./jobs.ts";
import type { NominalSolution } from "./nominal_solution.ts";
import type { SolveResult } from "./solve_result.ts";

/** Sensitivities are set-up, so there are none where their number times the size of a subproblem passes this. */
const MOST_SENSITIVITY_WORK = 60_000;

/** The limit on inner iterations rises by this factor, up to so many times, until the nominal case takes no more than `steady` steps. */
const INNER = { factor: 4, raises: 2, steady: 15 };

/** How a solution differs from its own straight guess, and its duals. */
interface Deviation {
  points: Trajectory;
  duals: Float64Array;
}

/** The change of the deviation when one varied entry moves by `move`. */
interface Sensitivity extends Deviation {
  entry: number;
  move: number;
}

/**
 * Starts a case from the nominal solution, moved along its sensitivities. Each of those is a finite
 * difference, to the solution with one dispersed value near an end of its range. All depends on the
 * problem alone.
 */
export class WarmStart {
  #nominal: Attempt;
  #deviation: Deviation;
  #sensitivities: Sensitivity[] = [];

  static async build(
    runner: AttemptRunner,
    { parameters, best }: NominalSolution,
  ): Promise<WarmStart> {
    const { problem } = runner.system, { nodes, states, controls } = runner.model.shape;
    const start = new WarmStart(runner, parameters, best), ranges = usualRanges(problem);
    const moves = problem.varied.flatMap((name, entry) =>
      (ranges.get(name) ?? []).map((end) => ({ entry, move: end - parameters[entry] }))
        .filter(({ move }, end) => end === 0 ? move < 0 : move > 0)
    );
    const work = moves.length * nodes * states * (states + controls);
    if (work === 0) return start;
    const first = await start.#calibrate();
    if (first.status !== "converged" || work > MOST_SENSITIVITY_WORK) return start;
    // Any solve drifts a little from the nominal solution, and that must not add up over the sensitivities.
    const base = start.#deviationOf(parameters, first), sensitivities: Sensitivity[] = [];
    for (const { entry, move } of moves) {
      const deviation = await start.#deviationAt(entry, move);
      if (deviation) sensitivities.push({ entry, move, ...add(deviation, -1, base) });
    }
    start.#sensitivities = sensitivities;
    return start;
  }

  private constructor(
    readonly runner: AttemptRunner,
    readonly centre: Float64Array,
    solution: SolveResult,
  ) {
    this.#nominal = attemptFrom(runner.model, "warm", solution);
    this.#deviation = this.#deviationOf(centre, solution);
  }

  attempt(parameters: Float64Array): Attempt {
    const guess = this.runner.guesser.straight(parameters);
    const start = { points: guess, duals: new Float64Array(this.#deviation.duals.length) };
    add(start, 1, this.#deviation);
    for (const sensitivity of this.#sensitivities) {
      const share = (parameters[sensitivity.entry] - this.centre[sensitivity.entry]) /
        sensitivity.move;
      if (share > 0) add(start, Math.min(share, 1), sensitivity);
    }
    return {
      ...this.#nominal,
      guess,
      duals: start.duals,
      scaling: centredOn(guess, this.#nominal.scaling),
    };
  }

  /**
   * Solves the nominal case from its own solution. If the back end wanders from that, its subproblems
   * were cut too short, so they get more iterations.
   */
  async #calibrate(): Promise<SolveResult> {
    const { runner, centre } = this,
      isSet = runner.model.settings.fast.max_inner_iterations !== undefined;
    for (let raises = isSet ? 0 : INNER.raises;; raises--) {
      const result = await runner.run(centre, this.attempt(centre));
      const isSteady = result.outcome === OUTCOME.converged && result.iterations <= INNER.steady;
      if (isSteady || raises === 0) return result;
      this.#nominal.maxInnerIterations *= INNER.factor;
    }
  }

  async #deviationAt(entry: number, move: number): Promise<Deviation | undefined> {
    const parameters = this.centre.slice();
    parameters[entry] += move;
    const result = await this.runner.run(parameters, this.attempt(parameters));
    return result.status === "converged" ? this.#deviationOf(parameters, result) : undefined;
  }

  #deviationOf(parameters: Float64Array, { points, duals }: SolveResult): Deviation {
    const guess = this.runner.guesser.straight(parameters);
    return {
      points: points.map((point, k) => point.map((value, i) => value - guess[k][i])),
      duals: duals.slice(),
    };
  }
}

/** Adds a multiple of `other` to `deviation`, in place. */
function add(deviation: Deviation, factor: number, other: Deviation): Deviation {
  const addTo = (values: Float64Array, more: Float64Array): void => {
    for (let i = 0; i < values.length; i++) values[i] += factor * more[i];
  };
  deviation.points.forEach((point, k) => addTo(point, other.points[k]));
  addTo(deviation.duals, other.duals);
  return deviation;
}
