import type { Attempt } from "../model/jobs.ts";
import type { Trajectory } from "../model/survey.ts";
import { usualRanges } from "../study/sampling.ts";
import { warmAttempt } from "./attempts.ts";
import type { Pilot } from "./pilot.ts";
import type { Trial, Trials } from "./trial.ts";

/** Scouts are set-up, so there are none where their number times the size of a subproblem passes this. */
const MOST_SCOUTING = 60_000;

/** How a solution differs from its own straight guess, and its duals. */
interface Lead {
  points: Trajectory;
  duals: Float64Array;
}

/** The change of the lead when one varied entry moves by `move`. */
interface Scout extends Lead {
  entry: number;
  move: number;
}

/**
 * Starts a case from the pilot's solution, moved towards those of some scouts. Each scout is the
 * pilot's case with one dispersed value near an end of its range. All depends on the problem alone.
 */
export class WarmStart {
  #lead: Lead;
  #scouts: Scout[] = [];

  static async scout(trials: Trials, pilot: Pilot): Promise<WarmStart> {
    const { problem } = trials.system, { nodes, states, controls } = trials.model.shape;
    const start = new WarmStart(trials, pilot), ranges = usualRanges(problem);
    const moves = problem.varied.flatMap((name, entry) =>
      (ranges.get(name) ?? []).map((end) => ({ entry, move: end - pilot.parameters[entry] }))
        .filter(({ move }, end) => end === 0 ? move < 0 : move > 0)
    );
    const work = moves.length * nodes * states * (states + controls);
    if (work === 0 || work > MOST_SCOUTING) return start;
    // Any solve drifts a little from the pilot, and that must not add up over the scouts.
    const base = await start.#leadAt(0, 0), scouts: Scout[] = [];
    if (base === undefined) return start;
    for (const { entry, move } of moves) {
      const lead = await start.#leadAt(entry, move);
      if (lead) scouts.push({ entry, move, ...add(lead, -1, base) });
    }
    start.#scouts = scouts;
    return start;
  }

  private constructor(readonly trials: Trials, readonly pilot: Pilot) {
    this.#lead = this.#leadOf(pilot.parameters, pilot);
  }

  attempt(parameters: Float64Array): Attempt {
    const { guesser } = this.trials, centre = this.pilot.parameters;
    const { duals, weight } = this.pilot.solution.memory;
    const start = { points: guesser.straight(parameters), duals: new Float64Array(duals.length) };
    add(start, 1, this.#lead);
    for (const scout of this.#scouts) {
      const share = (parameters[scout.entry] - centre[scout.entry]) / scout.move;
      if (share > 0) add(start, Math.min(share, 1), scout);
    }
    return warmAttempt(this.trials, this.pilot, start.points, { duals: start.duals, weight });
  }

  async #leadAt(entry: number, move: number): Promise<Lead | undefined> {
    const parameters = this.pilot.parameters.slice();
    parameters[entry] += move;
    const trial = await this.trials.run(parameters, this.attempt(parameters));
    return trial.status === "converged" ? this.#leadOf(parameters, trial) : undefined;
  }

  #leadOf(parameters: Float64Array, { points, solution }: Trial): Lead {
    const guess = this.trials.guesser.straight(parameters);
    return {
      points: points.map((point, k) => point.map((value, i) => value - guess[k][i])),
      duals: solution.memory.duals.slice(),
    };
  }
}

/** Adds a multiple of `other` to `lead`, in place. */
function add(lead: Lead, factor: number, other: Lead): Lead {
  const addTo = (values: Float64Array, more: Float64Array): void => {
    for (let i = 0; i < values.length; i++) values[i] += factor * more[i];
  };
  lead.points.forEach((point, k) => addTo(point, other.points[k]));
  addTo(lead.duals, other.duals);
  return lead;
}
