import type { Attempt } from "../model/jobs.ts";
import type { Scaling } from "../model/model.ts";
import type { Survey, Trajectory } from "../model/survey.ts";
import { coldAttempt } from "./pilot.ts";
import { LONG_ATTEMPT, Pursuit } from "./pursuit.ts";
import type { Trial, Trials } from "./trial.ts";

/** A case's result, and the attempts that led to it. */
export interface Solved {
  best: Trial;
  history: Trial[];
}

/** The paper's method does not precondition its subproblems, so its scales must balance them. */
export const PAPER_SCALING = {
  /** No control moves a state by more than this in an interval. */
  mostGain: 3,
  control: 1,
  dilation: 3,
  /** The violation integral has kinks, which need a finer grid than the dynamics do. */
  leastSteps: 4,
};

/** Solves cases with one method, from one start or several. */
export class CaseSolver {
  /** The nominal solution less the nominal guess. */
  #lead?: Trajectory;

  constructor(readonly trials: Trials, readonly pilot: Trial | undefined, readonly starts: number) {
    const { guesser, system, model } = trials;
    if (pilot === undefined || !model.settings.fast.warm_start) return;
    const guess = guesser.straight(Float64Array.from(system.problem.nominal));
    this.#lead = pilot.points.map((point, k) => point.map((value, i) => value - guess[k][i]));
  }

  async solve(parameters: Float64Array): Promise<Solved> {
    if (this.starts === 1) return await this.#fromStart(parameters, 0);
    const sign = this.trials.system.problem.maximize ? -1 : 1;
    const costOf = ({ best }: Solved): number =>
      best.status === "converged" ? sign * best.flight.results[0] : Infinity;
    const all = await Promise.all(
      Array.from({ length: this.starts }, (_, start) => this.#fromStart(parameters, start)),
    );
    return all.reduce((a, b) => costOf(b) < costOf(a) ? b : a);
  }

  async #fromStart(parameters: Float64Array, start: number): Promise<Solved> {
    const { trials, pilot } = this;
    const straight = trials.guesser.straight(parameters);
    const cold = (): Attempt => {
      const attempt = coldAttempt(trials, parameters, straight);
      if (start === 0) return attempt;
      return { ...attempt, guess: trials.guesser.bent(parameters, attempt.scaling.scales, start) };
    };
    const only = (best: Trial): Solved => ({ best, history: [best] });
    const sizes = pilot?.survey ?? cold().scaling;
    const broken = trials.examiner.brokenAtEnds(parameters, sizes);
    if (broken !== undefined) return only(await trials.refuse(parameters, cold(), broken));
    if (trials.model.method === "paper") {
      return only(await trials.run(parameters, this.#paperAttempt(parameters, cold())));
    }
    const pursuit = new Pursuit(trials, parameters);
    const isWarm = start === 0 && this.#lead !== undefined;
    if (isWarm) await pursuit.warm(this.#warmAttempt(straight));
    if (!isWarm || pursuit.best().status !== "converged") await pursuit.cold(cold());
    return { best: pursuit.best(), history: pursuit.history };
  }

  #warmAttempt(straight: Trajectory): Attempt {
    const { attempt, solution } = this.pilot!, lead = this.#lead!;
    const guess = straight.map((point, k) => point.map((value, i) => value + lead[k][i]));
    const scaling = followed(attempt.scaling, guess);
    return { ...attempt, guess, scaling, memory: solution.memory, maxIterations: LONG_ATTEMPT };
  }

  #paperAttempt(parameters: Float64Array, cold: Attempt): Attempt {
    const { pilot, trials: { surveyor, system, model: { settings } } } = this;
    const survey: Survey = pilot?.survey ?? surveyor.survey(parameters, cold.guess, "fast", false);
    const scales = survey.scales.map((scale, i) => {
      if (i < system.states || system.variables[i].scale !== undefined) return scale;
      if (i === system.variables.length - 1) return PAPER_SCALING.dilation * scale;
      return Math.min(
        PAPER_SCALING.control * scale,
        PAPER_SCALING.mostGain * (settings.nodes - 1) * survey.efforts[i],
      );
    });
    return {
      ...cold,
      scaling: followed({ ...survey, scales }, cold.guess),
      steps: settings.steps ?? Math.max(PAPER_SCALING.leastSteps, pilot?.attempt.steps ?? 0),
      maxIterations: settings.paper.max_iterations,
    };
  }
}

/** The scaling with its offsets moved to a case's own guess. */
function followed({ scales, sizes, cost }: Scaling, guess: Trajectory): Scaling {
  const offsets = scales.map((_, i) => (guess[0][i] + guess[guess.length - 1][i]) / 2);
  return { scales, sizes, cost, offsets };
}
