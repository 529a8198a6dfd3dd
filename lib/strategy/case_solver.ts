import { LIMITS } from "../limits.ts";
import { mismatch } from "../scaling/auto_scaler.ts";
import { OUTCOME } from "../solver/backend.ts";
import type { AttemptRunner } from "./attempt_runner.ts";
import { attemptFrom, coldAttempt, paperAttempt } from "./attempts.ts";
import type { Attempt } from "./jobs.ts";
import { gainOver } from "./multi_start.ts";
import { nearStart, type NewtonStart } from "./newton_solver.ts";
import { type NominalSolution, UNLIKE } from "./nominal_solution.ts";
import {
  isImproving,
  iterationsOf,
  type Solved,
  solvedBy,
  type SolveResult,
} from "./solve_result.ts";
import type { Finisher } from "./stubborn_cases.ts";
import type { WarmStart } from "./warm_start.ts";

/** The back end's attempts at a case, before Newton's method takes it. */
const MOST_ATTEMPTS = 3;

/** What every case of a study can draw on. */
export interface Groundwork {
  nominalSolution: NominalSolution;
  warm?: WarmStart;
}

/** Solves cases with one method, from one start or several. */
export class CaseSolver {
  /** The nominal solution, if it converged. */
  #solved?: SolveResult;

  constructor(
    readonly runner: AttemptRunner,
    readonly finisher: Finisher,
    readonly groundwork: Groundwork,
    readonly starts: number,
  ) {
    const { best } = groundwork.nominalSolution;
    this.#solved = best.status === "converged" ? best : undefined;
  }

  async solve(parameters: Float64Array): Promise<Solved> {
    const { maximize } = this.runner.system.problem;
    const all = await this.#refused(parameters) ?? await Promise.all(
      Array.from(
        { length: this.starts },
        (_, start) =>
          this.runner.model.method === "fast"
            ? this.#fast(parameters, start)
            : this.#paper(parameters, start),
      ),
    );
    const converged = all.filter(({ best }) => best.status === "converged");
    return converged.reduce(
      (a, b) => gainOver(a.best, b.best, maximize) > 0 ? b : a,
      converged[0] ?? all[0],
    );
  }

  /** A case whose boundary values break a constraint is not worth solving. */
  async #refused(parameters: Float64Array): Promise<Solved[] | undefined> {
    const { runner } = this, { verifier } = runner;
    const scaling = this.#solved?.autoScaling ?? coldAttempt(runner, parameters, 0).scaling;
    const worst = verifier.flightCheck.brokenAtEnds(parameters, scaling);
    if (worst === undefined) return undefined;
    const { kind, guess: points, steps } = coldAttempt(runner, parameters, 0);
    const result = await verifier.verify(parameters, {
      ...{ kind, points, steps, duals: new Float64Array() },
      ...{ outcome: OUTCOME.infeasible, iterations: 0, innerIterations: 0 },
    });
    return [solvedBy([{ ...result, status: "infeasible", check: { ...result.check, worst } }])];
  }

  /** The paper's method keeps its scales and steps. If the flight check objects, it goes on more strictly. */
  async #paper(parameters: Float64Array, start: number): Promise<Solved> {
    const first = paperAttempt(this.runner, parameters, start, this.#solved),
      history: SolveResult[] = [];
    for (let attempt = first; attempt.maxIterations > 0;) {
      const result = await this.runner.run(parameters, attempt), { points: guess, duals } = result;
      history.push(result);
      if (result.status !== "unverified") break;
      const maxIterations = first.maxIterations - iterationsOf(history);
      attempt = {
        ...attempt,
        guess,
        duals,
        maxIterations,
        toleranceFactor: attempt.toleranceFactor / 2,
      };
    }
    return solvedBy(history);
  }

  /** The back end tries first, and Newton's method finishes what it leaves. */
  async #fast(parameters: Float64Array, start: number): Promise<Solved> {
    const { runner, groundwork: { warm, nominalSolution } } = this;
    const isNominal = start === 0 &&
      parameters.every((value, i) => value === nominalSolution.parameters[i]);
    if (isNominal && !this.#solved) return nominalSolution;
    const first = warm && start === 0
      ? warm.attempt(parameters)
      : coldAttempt(runner, parameters, start, this.#solved);
    const history = await this.#onBackend(parameters, first), last = history.at(-1)!;
    if (last.status === "converged") return { best: last, history };
    if (isNominal) {
      return { best: nominalSolution.best, history: [...history, ...nominalSolution.history] };
    }
    const maxIterations = runner.model.settings.fast.max_iterations - iterationsOf(history);
    if (maxIterations <= 0) return solvedBy(history);
    const from = newtonStart(last, first);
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
  async #onBackend(parameters: Float64Array, attempt: Attempt): Promise<SolveResult[]> {
    const { runner } = this, { model } = runner, history: SolveResult[] = [];
    const leastInner = attempt.maxInnerIterations;
    for (let budget = model.settings.fast.max_iterations;;) {
      const maxIterations = Math.min(attempt.maxIterations, budget);
      const maxInnerIterations = Math.max(attempt.maxInnerIterations, leastInner);
      const result = await runner.run(parameters, {
        ...attempt,
        maxIterations,
        maxInnerIterations,
      });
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
