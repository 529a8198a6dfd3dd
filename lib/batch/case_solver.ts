import type { Trajectory } from "../model/survey.ts";
import { coldAttempt, paperAttempt, warmAttempt } from "./attempts.ts";
import { Pursuit } from "./pursuit.ts";
import type { Trial, Trials } from "./trial.ts";

/** A case's result, and the attempts that led to it. */
export interface Solved {
  best: Trial;
  history: Trial[];
}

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
    const scaling = pilot?.survey ?? coldAttempt(trials, parameters, 0).scaling;
    const broken = trials.examiner.brokenAtEnds(parameters, scaling);
    if (broken !== undefined) {
      const best = await trials.refuse(parameters, coldAttempt(trials, parameters, 0), broken);
      return { best, history: [best] };
    }
    const pursuit = new Pursuit(trials, parameters);
    if (trials.model.method === "paper") {
      await pursuit.paper(paperAttempt(trials, parameters, start, pilot));
    } else await this.#fast(pursuit, start);
    return { best: pursuit.best(), history: pursuit.history };
  }

  async #fast(pursuit: Pursuit, start: number): Promise<void> {
    const { trials, pilot } = this, { parameters } = pursuit, lead = this.#lead;
    if (lead && start === 0) {
      const guess = trials.guesser.straight(parameters);
      guess.forEach((point, k) => point.forEach((_, i) => point[i] += lead[k][i]));
      await pursuit.warm(warmAttempt(trials, pilot!, guess));
      if (pursuit.best().status === "converged") return;
    }
    await pursuit.fromGuess(coldAttempt(trials, parameters, start));
  }
}
