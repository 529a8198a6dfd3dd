import { LIMITS } from "../limits.ts";
import type { Attempt } from "../model/jobs.ts";
import { mismatch } from "../model/survey.ts";
import { ATTEMPTS, limitsOf } from "./attempts.ts";
import type { Trial, Trials } from "./trial.ts";

const MOST_SHORT_ATTEMPTS = 8;
const MOST_LONG_ATTEMPTS = 6;

/** Scales within this factor of a solution's own are kept, when they came from a guess or a solution. */
const FIT = { cold: 2, warm: 5 };
/** The share of the flight check's tolerance that the solver's grid may use up. */
const GRID_SHARE = 0.5;

/** Whether it can be flown, and only lacks iterations. */
function isImproving({ status, verdict }: Trial): boolean {
  return status === "iteration_limit" && verdict.passed;
}

/**
 * Attempts one case until it converges or is given up. Each attempt starts
 * where the last ended, and mends what that showed: the scales, the grid or the tolerances.
 */
export class Pursuit {
  readonly history: Trial[] = [];
  #budget: number;

  constructor(readonly trials: Trials, readonly parameters: Float64Array) {
    this.#budget = trials.model.settings[trials.model.method].max_iterations;
  }

  /** From a nearby solution. If that is no help, it ends early and leaves the rest to `cold`. */
  async warm(attempt: Attempt): Promise<void> {
    for (let round = 0; round < MOST_LONG_ATTEMPTS && this.#budget > 0; round++) {
      const trial = await this.#run(attempt);
      const fits = mismatch(trial.survey, attempt.scaling) < FIT.warm;
      const isHopeful = trial.status === "unverified" || isImproving(trial) ||
        (round === 0 && trial.status === "iteration_limit");
      if (trial.status === "converged" ? fits : !isHopeful) return;
      attempt = await this.#mend(trial, fits);
    }
  }

  /** From a guess, which says little about scales: short attempts first, until those settle. */
  async cold(attempt: Attempt): Promise<void> {
    let short = 0, long = 0, infeasible = 0;
    while (this.#budget > 0 && long < MOST_LONG_ATTEMPTS && infeasible < 2) {
      const trial = await this.#run(attempt);
      if (trial.status === "numerical_error") {
        if (attempt.steps === LIMITS.steps) return;
        attempt = { ...attempt, steps: Math.min(4 * attempt.steps, LIMITS.steps) };
        continue;
      }
      if (attempt.maxIterations === ATTEMPTS.short.iterations) short++;
      else long++;
      if (trial.status === "infeasible") infeasible++;
      const fits = mismatch(trial.survey, attempt.scaling) < FIT.cold;
      const next = await this.#mend(trial, fits);
      if (trial.status === "converged" && fits && next.steps === attempt.steps) return;
      const isSettled = fits || long > 0 || short >= MOST_SHORT_ATTEMPTS;
      attempt = isSettled ? next : { ...next, ...limitsOf(this.trials.model, "short") };
    }
  }

  /** The paper's method keeps its scales and grid. If the flight check objects, it goes on more strictly. */
  async paper(attempt: Attempt): Promise<void> {
    while (this.#budget > 0) {
      const { status, points: guess, solution: { memory } } = await this.#run(attempt);
      if (status !== "unverified") return;
      attempt = { ...attempt, guess, memory, strictness: attempt.strictness / 2 };
    }
  }

  /** The last trial with the most telling status. */
  best(): Trial {
    const order = ["converged", "unverified", "infeasible", "iteration_limit", "numerical_error"];
    const rank = (trial: Trial): number => isImproving(trial) ? 0.5 : order.indexOf(trial.status);
    return this.history.reduce((a, b) => rank(b) <= rank(a) ? b : a);
  }

  async #run(attempt: Attempt): Promise<Trial> {
    const maxIterations = Math.min(attempt.maxIterations, this.#budget);
    const trial = await this.trials.run(this.parameters, { ...attempt, maxIterations });
    this.#budget -= trial.solution.iterations;
    this.history.push(trial);
    return trial;
  }

  async #mend(trial: Trial, fits: boolean): Promise<Attempt> {
    const { attempt, status } = trial;
    const isSolved = status === "converged" || status === "unverified";
    const keeps = fits && (isSolved || isImproving(trial));
    let steps = attempt.steps;
    if (isSolved || isImproving(trial)) steps = await this.#stepsFor(trial);
    else if (attempt.maxIterations === ATTEMPTS.long.iterations) steps *= 2;
    // A miss that the grid does not explain comes from the defects, or from between the samples.
    const tightens = status === "unverified" && keeps && steps === attempt.steps;
    if (tightens && attempt.strictness < 1) steps *= 2;
    return {
      guess: trial.points,
      scaling: keeps ? attempt.scaling : trial.survey,
      memory: keeps ? trial.solution.memory : undefined,
      steps: Math.min(steps, LIMITS.steps),
      strictness: tightens ? Math.max(attempt.strictness / 2, 0.05) : attempt.strictness,
      ...limitsOf(this.trials.model, "long"),
      // A tight tolerance needs a long average, which a new attempt would forget.
      ...(keeps && !isSolved && attempt.maxIterations === ATTEMPTS.long.iterations
        ? { maxIterations: this.#budget }
        : {}),
    };
  }

  /** Runge-Kutta's error falls with the fourth power of the steps. */
  async #stepsFor(trial: Trial): Promise<number> {
    const { steps } = trial.attempt;
    const error = await this.trials.gridError(this.parameters, trial, steps);
    const factor = Math.max(1, Math.min(4, (error / GRID_SHARE) ** 0.25)) || 2;
    return Math.min(Math.ceil(steps * factor), LIMITS.steps);
  }
}
