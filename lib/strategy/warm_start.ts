import { usualRanges } from "../sampling/sampling.ts";
import type { Trajectory } from "../transcription/system.ts";
import type { AttemptRunner, SolveResult } from "./attempt_runner.ts";
import { warmAttempt } from "./attempts.ts";
import type { Attempt } from "./jobs.ts";
import type { NominalSolution } from "./nominal_solution.ts";

/** Sensitivities are set-up, so there are none where their number times the size of a subproblem passes this. */
const MOST_SENSITIVITY_WORK = 60_000;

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
 * Starts a case from the nominal solution, moved towards those of some sensitivities. Each is found by solving the
 * nominal case with one dispersed value near an end of its range. All depends on the problem alone.
 */
export class WarmStart {
  #deviation: Deviation;
  #sensitivities: Sensitivity[] = [];

  static async build(runner: AttemptRunner, nominalSolution: NominalSolution): Promise<WarmStart> {
    const { problem } = runner.system, { nodes, states, controls } = runner.model.shape;
    const start = new WarmStart(runner, nominalSolution), ranges = usualRanges(problem);
    const moves = problem.varied.flatMap((name, entry) =>
      (ranges.get(name) ?? []).map((end) => ({
        entry,
        move: end - nominalSolution.parameters[entry],
      }))
        .filter(({ move }, end) => end === 0 ? move < 0 : move > 0)
    );
    const work = moves.length * nodes * states * (states + controls);
    if (work === 0 || work > MOST_SENSITIVITY_WORK) return start;
    // Any solve drifts a little from the nominal solution, and that must not add up over the sensitivities.
    const base = await start.#deviationAt(0, 0), sensitivities: Sensitivity[] = [];
    if (base === undefined) return start;
    for (const { entry, move } of moves) {
      const deviation = await start.#deviationAt(entry, move);
      if (deviation) sensitivities.push({ entry, move, ...add(deviation, -1, base) });
    }
    start.#sensitivities = sensitivities;
    return start;
  }

  private constructor(readonly runner: AttemptRunner, readonly nominalSolution: NominalSolution) {
    this.#deviation = this.#deviationOf(nominalSolution.parameters, nominalSolution);
  }

  attempt(parameters: Float64Array): Attempt {
    const { guesser } = this.runner, centre = this.nominalSolution.parameters;
    const { duals, weight } = this.nominalSolution.solution.memory;
    const start = { points: guesser.straight(parameters), duals: new Float64Array(duals.length) };
    add(start, 1, this.#deviation);
    for (const sensitivity of this.#sensitivities) {
      const share = (parameters[sensitivity.entry] - centre[sensitivity.entry]) / sensitivity.move;
      if (share > 0) add(start, Math.min(share, 1), sensitivity);
    }
    return warmAttempt(this.runner, this.nominalSolution, start.points, {
      duals: start.duals,
      weight,
    });
  }

  async #deviationAt(entry: number, move: number): Promise<Deviation | undefined> {
    const parameters = this.nominalSolution.parameters.slice();
    parameters[entry] += move;
    const result = await this.runner.run(parameters, this.attempt(parameters));
    return result.status === "converged" ? this.#deviationOf(parameters, result) : undefined;
  }

  #deviationOf(parameters: Float64Array, { points, solution }: SolveResult): Deviation {
    const guess = this.runner.guesser.straight(parameters);
    return {
      points: points.map((point, k) => point.map((value, i) => value - guess[k][i])),
      duals: solution.memory.duals.slice(),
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
