import { coldAttempt, paperAttempt } from "./attempts.ts";
import { Pursuit } from "./pursuit.ts";
import type { Trial, Trials } from "./trial.ts";
import type { WarmStart } from "./warm_start.ts";

/** A case's result, and the attempts that led to it. */
export interface Solved {
  best: Trial;
  history: Trial[];
}

/** Solves cases with one method, from one start or several. */
export class CaseSolver {
  constructor(
    readonly trials: Trials,
    readonly prepared: { pilot?: Trial; warm?: WarmStart },
    readonly starts: number,
  ) {}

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
    const { trials, prepared: { pilot } } = this;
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
    const { trials, prepared: { warm } } = this, { parameters } = pursuit;
    if (warm && start === 0) {
      await pursuit.warm(warm.attempt(parameters));
      if (pursuit.best().status === "converged") return;
    }
    await pursuit.fromGuess(coldAttempt(trials, parameters, start));
  }
}
