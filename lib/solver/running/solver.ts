import { LIMITS } from "../../limits.ts";
import { mismatch } from "../../transcription/scaling/auto_scaler.ts";
import { OUTCOME } from "../../methods/scp/backend.ts";
import type { AttemptRunner } from "../attempts/scp_tools.ts";
import { attemptFrom, coldAttempt } from "../starts/scp_starts.ts";
import type { FirstAttempts } from "./host.ts";
import type { Attempt } from "../attempts/scaler.ts";
import { gainOver } from "../nominal/multi_start.ts";
import { nearStart, type NewtonStart } from "../attempts/interior_point_solver.ts";
import { type NominalSolution, UNLIKE } from "../nominal/nominal_solution.ts";
import {
  type Deferred,
  held,
  isImproving,
  iterationsOf,
  type Solved,
  solvedBy,
  type SolveResult,
} from "../attempts/result.ts";
import type { Finisher } from "./stubborn_cases.ts";

/** The back end's attempts at a case, before Newton's method takes it. */
const MOST_ATTEMPTS = 3;

/** Solves cases with one method, from one start or several. */
export class CaseSolver {
  /** The nominal solution, if it converged. */
  #solved?: SolveResult;

  constructor(
    readonly first: FirstAttempts,
    readonly runner: AttemptRunner,
    readonly finisher: Finisher,
    readonly nominalSolution: NominalSolution,
    readonly starts: number,
  ) {
    const { best } = nominalSolution;
    this.#solved = best.status === "converged" ? best : undefined;
  }

  solve(parameters: Float64Array): Promise<Deferred> {
    const { runner } = this;
    const scaling = this.#solved?.autoScaling ?? coldAttempt(runner, parameters, 0).scaling;
    const broken = runner.verifier.flightCheck.brokenAtEnds(parameters, scaling);
    if (broken !== undefined) return this.#refuse(parameters, broken).then(held);
    return this.starts === 1 ? this.#from(parameters, 0) : this.#cheapest(parameters).then(held);
  }

  #from(parameters: Float64Array, start: number): Promise<Deferred> {
    const isFast = this.runner.model.method === "fast";
    return isFast ? this.#fast(parameters, start) : this.#paper(parameters, start).then(held);
  }

  async #cheapest(parameters: Float64Array): Promise<Solved> {
    const { maximize } = this.runner.system.problem;
    const all = await Promise.all(
      Array.from(
        { length: this.starts },
        async (_, start) => (await this.#from(parameters, start)).whole(),
      ),
    );
    const converged = all.filter(({ best }) => best.status === "converged");
    return converged.reduce(
      (a, b) => gainOver(a.best, b.best, maximize) > 0 ? b : a,
      converged[0] ?? all[0],
    );
  }

  /** A case whose boundary values break a constraint is not worth solving. */
  async #refuse(parameters: Float64Array, worst: string): Promise<Solved> {
    const { kind, guess: points, steps } = coldAttempt(this.runner, parameters, 0);
    const result = await this.runner.verifier.verify(parameters, {
      ...{ kind, points, steps, duals: new Float64Array() },
      ...{ outcome: OUTCOME.infeasible, iterations: 0, innerIterations: 0 },
    });
    return solvedBy([{ ...result, status: "infeasible", check: { ...result.check, worst } }]);
  }

  /** The paper's method keeps its scales and steps. If the flight check objects, it goes on more strictly. */
  async #paper(parameters: Float64Array, start: number): Promise<Solved> {
    const history = [(await this.first.run(parameters, start)).whole().best];
    while (history.at(-1)!.status === "unverified") {
      const first = this.first.host.attempt(parameters, start);
      const { points: guess, duals } = history.at(-1)!;
      const maxIterations = first.maxIterations - iterationsOf(history);
      if (maxIterations <= 0) break;
      const toleranceFactor = first.toleranceFactor / 2 ** history.length;
      history.push(
        await this.first.again(parameters, {
          ...first,
          guess,
          duals,
          maxIterations,
          toleranceFactor,
        }),
      );
    }
    return solvedBy(history);
  }

  #fast(parameters: Float64Array, start: number): Promise<Deferred> {
    if (!this.#solved && this.#isNominal(parameters, start)) {
      return Promise.resolve(held(this.nominalSolution));
    }
    return this.first.run(parameters, start).then((first) =>
      first.isFinal ? first : this.#finish(parameters, start, first.whole().best).then(held)
    );
  }

  #isNominal(parameters: Float64Array, start: number): boolean {
    return start === 0 &&
      parameters.every((value, i) => value === this.nominalSolution.parameters[i]);
  }

  /** The back end tries again, and Newton's method finishes what it leaves. */
  async #finish(parameters: Float64Array, start: number, result: SolveResult): Promise<Solved> {
    const { runner, nominalSolution, first: { host } } = this;
    const first = host.attempt(parameters, start);
    const history = await this.#goOn(parameters, first, result), last = history.at(-1)!;
    if (last.status === "converged") return { best: last, history };
    if (this.#isNominal(parameters, start)) {
      return { best: nominalSolution.best, history: [...history, ...nominalSolution.history] };
    }
    const maxIterations = runner.model.settings.fast.max_iterations - iterationsOf(history);
    if (maxIterations <= 0) return solvedBy(history);
    const from = newtonStart(
      last,
      first.kind === "warm" ? host.warm!.fromNominal(parameters) : first,
    );
    const finished = await this.finisher.ask({
      parameters,
      from,
      triesGuess: start === 0,
      maxIterations,
    });
    const isOpen = ["iteration_limit", "numerical_error"].includes(finished.best.status);
    const { best } = solvedBy([...isOpen ? history.filter(isImproving) : [], finished.best]);
    return { best, history: [...history, ...finished.history] };
  }

  /** Each attempt starts where the last ended, and mends what that showed: the scales, the steps or the tolerances. */
  async #goOn(
    parameters: Float64Array,
    attempt: Attempt,
    result: SolveResult,
  ): Promise<SolveResult[]> {
    const { runner } = this, { model } = runner, history: SolveResult[] = [];
    const leastInner = attempt.maxInnerIterations;
    for (let budget = model.settings.fast.max_iterations;;) {
      budget -= result.iterations;
      // In scales that do not fit, any point may look stationary.
      const fits = mismatch(result.autoScaling, attempt.scaling) < UNLIKE;
      history.push(
        result.status === "converged" && !fits ? { ...result, status: "iteration_limit" } : result,
      );
      const isSettled = result.outcome === OUTCOME.converged && result.flight.finite;
      if (
        (result.status === "converged" && fits) || history.length === MOST_ATTEMPTS || budget <= 0
      ) return history;
      if (isSettled) attempt = await this.#mended(parameters, attempt, result, fits);
      else if (!fits && attempt.kind === "warm") attempt = coldAttempt(runner, parameters, 0);
      else if (history.length === 1 && result.outcome === OUTCOME.iterationLimit) {
        attempt = { ...attemptFrom(model, "further", result, fits ? attempt.scaling : undefined) };
      } else return history;
      result = await this.first.again(parameters, {
        ...attempt,
        maxIterations: Math.min(attempt.maxIterations, budget),
        maxInnerIterations: Math.max(attempt.maxInnerIterations, leastInner),
      });
    }
  }

  async #mended(
    parameters: Float64Array,
    attempt: Attempt,
    result: SolveResult,
    fits: boolean,
  ): Promise<Attempt> {
    const next = attemptFrom(
      this.runner.model,
      "further",
      result,
      fits ? attempt.scaling : undefined,
    );
    const steps = await this.runner.verifier.stepsFor(parameters, result, attempt.steps);
    if (!fits || steps > attempt.steps) return { ...next, steps };
    // A miss that the steps do not explain comes from the defects, or from between the samples.
    const tighter = attempt.toleranceFactor / Math.min(Math.max(2, result.check.use), 10);
    return {
      ...next,
      steps: attempt.kind === "further" ? Math.min(2 * steps, LIMITS.steps) : steps,
      toleranceFactor: Math.min(next.toleranceFactor, tighter),
    };
  }
}

/** Where the back end stopped, unless it went astray. */
function newtonStart(last: SolveResult, first: Attempt): NewtonStart {
  const isAstray = last.outcome !== OUTCOME.converged &&
    last.check.terminalMiss + last.check.maxViolation > 1;
  if (first.kind === "warm" && (isAstray || !last.flight.finite)) {
    return { guess: first.guess, steps: first.steps, start: "near" };
  }
  if (last.flight.finite && last.outcome !== OUTCOME.numericalError) {
    if (last.outcome === OUTCOME.infeasible) {
      return { guess: last.points, steps: last.steps, start: "stuck" };
    }
    return { ...nearStart(last), scaling: undefined };
  }
  return { guess: first.guess, steps: first.steps, start: "rough" };
}
