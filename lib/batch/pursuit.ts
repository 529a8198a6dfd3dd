import { LIMITS } from "../limits.ts";
import type { Attempt } from "../model/jobs.ts";
import type { Scaling } from "../model/model.ts";
import { mismatch } from "../model/survey.ts";
import { OUTCOME } from "../solver/backend.ts";
import { ATTEMPTS, limitsOf, severityAfter, stableSteps } from "./attempts.ts";
import type { Trial, Trials } from "./trial.ts";

const MOST_SHORT_ATTEMPTS = 8;
const MOST_LONG_ATTEMPTS = 6;
const MOST_CAUTIOUS_ATTEMPTS = 5;
/** By how much a cautious attempt scales the cost down. */
const CAUTION = 1e4;

/** Scales within this factor of a solution's own are kept, when they came from a guess or a solution. */
const FIT = { cold: 2, warm: 5, cost: 10 };
/** The share of the flight check's tolerance that the solver's grid may use up. */
const GRID_SHARE = 0.5;

/** An unsolved trajectory may have collapsed, and scales that followed it would keep it there. */
function shrunkSlowly(before: Scaling, after: Scaling): Scaling {
  const scales = after.scales.map((scale, i) => Math.max(scale, before.scales[i] / 3));
  return { ...after, scales, cost: Math.max(after.cost, before.cost / 3) };
}

/** The further the flight was off, the more the solver's tolerances shrink. */
function tightened({ attempt, verdict }: Trial): number {
  return Math.max(attempt.strictness / Math.min(Math.max(2, verdict.use), 10), 1e-3);
}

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

  /** From a nearby solution. If that is no help, it ends early and leaves the rest to `fromGuess`. */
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
  async #cold(attempt: Attempt): Promise<void> {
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

  /**
   * For a case that the cost has led into a trap, such as a final time of zero: first finds any
   * trajectory that can be flown, with the cost all but ignored, and goes on from there.
   */
  async #cautious(attempt: Attempt): Promise<void> {
    for (let round = 0; round < MOST_CAUTIOUS_ATTEMPTS && this.#budget > 0; round++) {
      const scaling = { ...attempt.scaling, cost: CAUTION * attempt.scaling.cost };
      const trial = await this.#run({
        ...attempt,
        scaling,
        ...limitsOf(this.trials.model, "cautious"),
      });
      if (trial.status === "numerical_error") return;
      attempt = await this.#mend({ ...trial, attempt }, false);
      if (trial.solution.outcome === OUTCOME.converged) return await this.#cold(attempt);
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

  /** Tries all that the fast method has for a case with no solution nearby. */
  async fromGuess(attempt: Attempt): Promise<void> {
    await this.#cold(attempt);
    const best = this.best();
    if (best.status === "infeasible" || (best.status === "iteration_limit" && !isImproving(best))) {
      await this.#cautious(attempt);
    }
  }

  /** The last trial with the most telling status. */
  best(): Trial {
    const order = ["converged", "unverified", "infeasible", "iteration_limit", "numerical_error"];
    const rank = (trial: Trial): number =>
      isImproving(trial) && trial.attempt.maxIterations > ATTEMPTS.cautious.iterations
        ? 0.5
        : order.indexOf(trial.status);
    return this.history.reduce((a, b) => rank(b) <= rank(a) ? b : a);
  }

  async #run(attempt: Attempt): Promise<Trial> {
    const maxIterations = Math.min(attempt.maxIterations, this.#budget);
    const trial = await this.trials.run(this.parameters, { ...attempt, maxIterations });
    this.#budget -= trial.solution.iterations;
    // In a cost that is scaled far too small, any point looks stationary.
    if (
      trial.status === "converged" && attempt.scaling.cost > FIT.cost * trial.survey.cost &&
      this.trials.model.method === "fast"
    ) {
      trial.status = "iteration_limit";
    }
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
    // Before a long attempt, which would otherwise move the nodes to where the grid's errors pay.
    else if (fits && trial.flight.finite) steps = await this.#stepsFor(trial);
    // A miss that the grid does not explain comes from the defects, or from between the samples.
    const tightens = status === "unverified" && keeps && steps === attempt.steps;
    if (tightens && attempt.strictness < 1) steps *= 2;
    const isSettled = trial.solution.outcome === OUTCOME.converged;
    const scaling = keeps
      ? attempt.scaling
      : isSettled
      ? trial.survey
      : shrunkSlowly(attempt.scaling, trial.survey);
    const severity = severityAfter(this.trials.model, trial, scaling);
    return {
      guess: trial.points,
      scaling,
      severity,
      memory: keeps ? trial.solution.memory : undefined,
      steps: Math.min(Math.max(steps, stableSteps(this.trials.model, trial.survey)), LIMITS.steps),
      // A defect moves the cost by its dual, so large duals need small defects.
      strictness: Math.min(tightens ? tightened(trial) : attempt.strictness, 1 / severity),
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
