import { LIMITS } from "../limits.ts";
import { mismatch } from "../scaling/auto_scaler.ts";
import { OUTCOME } from "../solver/backend.ts";
import type { Scaling } from "../transcription/model.ts";
import type { AttemptRunner, SolveResult } from "./attempt_runner.ts";
import { limitsOf, penaltyFactorAfter, stableSteps } from "./attempts.ts";
import type { Attempt } from "./jobs.ts";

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
function tightened({ attempt, check }: SolveResult): number {
  return Math.max(attempt.toleranceFactor / Math.min(Math.max(2, check.use), 10), 1e-3);
}

/** Whether it can be flown, and only lacks iterations. */
function isImproving({ status, check }: SolveResult): boolean {
  return status === "iteration_limit" && check.passed;
}

/**
 * Attempts one case until it converges or is given up. Each attempt starts
 * where the last ended, and mends what that showed: the scales, the grid or the tolerances.
 */
export class RestartStrategy {
  readonly history: SolveResult[] = [];
  #budget: number;

  constructor(readonly runner: AttemptRunner, readonly parameters: Float64Array) {
    this.#budget = runner.model.settings[runner.model.method].max_iterations;
  }

  /** From a nearby solution. If that is no help, it ends early and leaves the rest to `fromGuess`. */
  async warm(attempt: Attempt): Promise<void> {
    for (let round = 0; round < MOST_LONG_ATTEMPTS && this.#budget > 0; round++) {
      const result = await this.#run(attempt);
      const fits = mismatch(result.autoScaling, attempt.scaling) < FIT.warm;
      const isHopeful = result.status === "unverified" || isImproving(result) ||
        (round === 0 && result.status === "iteration_limit");
      if (result.status === "converged" ? fits : !isHopeful) return;
      attempt = await this.#mend(result, fits);
    }
  }

  /** From a guess, which says little about scales: short attempts first, until those settle. */
  async #cold(attempt: Attempt): Promise<void> {
    let short = 0, long = 0, infeasible = 0;
    while (this.#budget > 0 && long < MOST_LONG_ATTEMPTS && infeasible < 2) {
      const result = await this.#run(attempt);
      if (result.status === "numerical_error") {
        if (attempt.steps === LIMITS.steps) return;
        attempt = { ...attempt, steps: Math.min(4 * attempt.steps, LIMITS.steps) };
        continue;
      }
      if (attempt.kind === "short") short++;
      else long++;
      if (result.status === "infeasible") infeasible++;
      const fits = mismatch(result.autoScaling, attempt.scaling) < FIT.cold;
      const next = await this.#mend(result, fits);
      if (result.status === "converged" && fits && next.steps === attempt.steps) return;
      const isSettled = fits || long > 0 || short >= MOST_SHORT_ATTEMPTS;
      attempt = isSettled ? next : { ...next, ...limitsOf(this.runner.model, "short") };
    }
  }

  /**
   * For a case that the cost has led into a trap, such as a final time of zero: first finds any
   * trajectory that can be flown, with the cost all but ignored, and goes on from there.
   */
  async #cautious(attempt: Attempt): Promise<void> {
    for (let round = 0; round < MOST_CAUTIOUS_ATTEMPTS && this.#budget > 0; round++) {
      const scaling = { ...attempt.scaling, cost: CAUTION * attempt.scaling.cost };
      const result = await this.#run({
        ...attempt,
        scaling,
        ...limitsOf(this.runner.model, "cautious"),
      });
      if (result.status === "numerical_error") return;
      attempt = await this.#mend({ ...result, attempt }, false);
      if (result.solution.outcome === OUTCOME.converged) return await this.#cold(attempt);
    }
  }

  /** The paper's method keeps its scales and grid. If the flight check objects, it goes on more strictly. */
  async paper(attempt: Attempt): Promise<void> {
    while (this.#budget > 0) {
      const { status, points: guess, solution: { memory } } = await this.#run(attempt);
      if (status !== "unverified") return;
      attempt = { ...attempt, guess, memory, toleranceFactor: attempt.toleranceFactor / 2 };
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

  /** The last result with the most telling status. */
  best(): SolveResult {
    const order = ["converged", "unverified", "infeasible", "iteration_limit", "numerical_error"];
    const rank = (result: SolveResult): number =>
      isImproving(result) && ["warm", "long"].includes(result.attempt.kind)
        ? 0.5
        : order.indexOf(result.status);
    return this.history.reduce((a, b) => rank(b) <= rank(a) ? b : a);
  }

  async #run(attempt: Attempt): Promise<SolveResult> {
    const maxIterations = Math.min(attempt.maxIterations, this.#budget);
    const result = await this.runner.run(this.parameters, { ...attempt, maxIterations });
    this.#budget -= result.solution.iterations;
    // In a cost that is scaled far too small, any point looks stationary.
    if (
      result.status === "converged" && attempt.scaling.cost > FIT.cost * result.autoScaling.cost &&
      this.runner.model.method === "fast"
    ) {
      result.status = "iteration_limit";
    }
    this.history.push(result);
    return result;
  }

  async #mend(result: SolveResult, fits: boolean): Promise<Attempt> {
    const { attempt, status } = result;
    const isSolved = status === "converged" || status === "unverified";
    const keeps = fits && (isSolved || isImproving(result));
    let steps = attempt.steps;
    if (isSolved || isImproving(result)) steps = await this.#stepsFor(result);
    else if (attempt.kind === "long") steps *= 2;
    // Before a long attempt, which would otherwise move the nodes to where the grid's errors pay.
    else if (fits && result.flight.finite) steps = await this.#stepsFor(result);
    // A miss that the grid does not explain comes from the defects, or from between the samples.
    const tightens = status === "unverified" && keeps && steps === attempt.steps;
    if (tightens && attempt.toleranceFactor < 1) steps *= 2;
    const isSettled = result.solution.outcome === OUTCOME.converged;
    const scaling = keeps
      ? attempt.scaling
      : isSettled
      ? result.autoScaling
      : shrunkSlowly(attempt.scaling, result.autoScaling);
    const penaltyFactor = penaltyFactorAfter(this.runner.model, result, scaling);
    return {
      guess: result.points,
      scaling,
      penaltyFactor,
      memory: keeps ? result.solution.memory : undefined,
      steps: Math.min(
        Math.max(steps, stableSteps(this.runner.model, result.autoScaling)),
        LIMITS.steps,
      ),
      // A defect moves the cost by its dual, so large duals need small defects.
      toleranceFactor: Math.min(
        tightens ? tightened(result) : attempt.toleranceFactor,
        1 / penaltyFactor,
      ),
      ...limitsOf(this.runner.model, "long"),
      // A tight tolerance needs a long average, which a new attempt would forget.
      ...(keeps && !isSolved && attempt.kind === "long" ? { maxIterations: this.#budget } : {}),
    };
  }

  /** Runge-Kutta's error falls with the fourth power of the steps. */
  async #stepsFor(result: SolveResult): Promise<number> {
    const { steps } = result.attempt;
    const error = await this.runner.gridError(this.parameters, result, steps);
    const factor = Math.max(1, Math.min(4, (error / GRID_SHARE) ** 0.25)) || 2;
    return Math.min(Math.ceil(steps * factor), LIMITS.steps);
  }
}
