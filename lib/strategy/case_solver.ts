import type { AttemptRunner, SolveResult } from "./attempt_runner.ts";
import { coldAttempt, paperAttempt } from "./attempts.ts";
import { RestartStrategy } from "./restart_strategy.ts";
import type { WarmStart } from "./warm_start.ts";

/** A case's result, and the attempts that led to it. */
export interface Solved {
  best: SolveResult;
  history: SolveResult[];
}

/** Solves cases with one method, from one start or several. */
export class CaseSolver {
  constructor(
    readonly runner: AttemptRunner,
    readonly prepared: { nominalSolution?: SolveResult; warm?: WarmStart },
    readonly starts: number,
  ) {}

  async solve(parameters: Float64Array): Promise<Solved> {
    const sign = this.runner.system.problem.maximize ? -1 : 1;
    const costOf = ({ best }: Solved): number =>
      best.status === "converged" ? sign * best.flight.results[0] : Infinity;
    const all = await Promise.all(
      Array.from({ length: this.starts }, (_, start) => this.#fromStart(parameters, start)),
    );
    return all.reduce((a, b) => costOf(b) < costOf(a) ? b : a);
  }

  async #fromStart(parameters: Float64Array, start: number): Promise<Solved> {
    const { runner, prepared: { nominalSolution } } = this;
    const scaling = nominalSolution?.autoScaling ?? coldAttempt(runner, parameters, 0).scaling;
    const broken = runner.flightCheck.brokenAtEnds(parameters, scaling);
    if (broken !== undefined) {
      const best = await runner.refuse(parameters, coldAttempt(runner, parameters, 0), broken);
      return { best, history: [best] };
    }
    const strategy = new RestartStrategy(runner, parameters);
    if (runner.model.method === "paper") {
      await strategy.paper(paperAttempt(runner, parameters, start, nominalSolution));
    } else await this.#fast(strategy, start);
    return { best: strategy.best(), history: strategy.history };
  }

  async #fast(strategy: RestartStrategy, start: number): Promise<void> {
    const { runner, prepared: { warm } } = this, { parameters } = strategy;
    if (warm && start === 0) {
      await strategy.warm(warm.attempt(parameters));
      if (strategy.best().status === "converged") return;
    }
    await strategy.fromGuess(coldAttempt(runner, parameters, start));
  }
}
