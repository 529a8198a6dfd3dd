import { packed } from "../../base/numbers/buffers.ts";
import { LIMITS } from "../../limits.ts";
import type { Trajectory } from "../../transcription/mesh/times.ts";
import {
  type AutoScaler,
  type AutoScaling,
  mismatch,
} from "../../transcription/scaling/auto_scaler.ts";
import { OUTCOME, type Progress } from "../scp/backend.ts";
import type { Weights } from "./barrier_problem.ts";
import type { Equations } from "./equations.ts";
import { findFaults } from "./fault.ts";
import { InteriorPoint } from "./interior_point.ts";
import { type Grid, Program } from "./program.ts";
import { hasReached, type ViolationMinimum } from "./violation_minimum.ts";

/** μ at the start, which is a tenth of this near a solution; and the least while feasibility is sought. */
const BARRIER = { first: 0.01, least: 1e-6 };
/** ν at the start, where a feasible point is first looked for, and where the case is given up. */
const PENALTY = { first: 10, suspect: 1e4, most: 1e6 };
/** Scales hold while they are within this factor of the trajectory's, and fall by no more in a stage. */
const SCALE_RANGE = 3;
/** A solution at rest has ever smaller scales, so none falls below this share of the first. */
const LEAST_SCALE = 1e-10;
/** A stage has stalled after this many iterations in a row without a step. */
const MOST_FAILURES = 5;

export interface InteriorPointJob extends Omit<Grid, "nodes"> {
  parameters: Float64Array;
  guess: Trajectory;
  /** The scales to begin with. */
  scaling: AutoScaling;
  /** What the guess is: `rough` may be anything, `near` is close to a solution, and `stuck` is as feasible as another method could make it. */
  start: "rough" | "near" | "stuck";
  /** On the Lagrangian's gradient, as a share of the cost. */
  tolerance: number;
  maxIterations: number;
  /** Where an earlier search found the case infeasible. To come there again confirms that. */
  knownMinimum?: ViolationMinimum;
}

export interface InteriorPointSolution {
  outcome: number;
  points: Trajectory;
  grid: Grid;
  scaling: AutoScaling;
  /** The multipliers of the defects, interval after interval, in the user's units. */
  duals: Float64Array;
  /** If it is infeasible: the limits or the final value at fault, the likeliest first. */
  faults: string[];
  /** The costs are in the user's units, and the weights are μ. */
  history: Progress[];
}

type Stage = Omit<Weights, "scaling"> & { mostPenalty?: number; isLast?: boolean };
type StageEnd = "solved" | "moved" | "stalled" | "saturated" | "spent" | "notFinite";

/**
 * One solve by Newton's method, in f64: a sequence of stages, each of which solves a barrier problem in
 * the scales of the last one's trajectory. The first stages seek feasibility alone.
 */
export class InteriorPointStages {
  #program: Program;
  #method: InteriorPoint;
  #scaling: AutoScaling;
  #feasibility: number;
  #history: Progress[] = [];

  /** `pause` is awaited before each iteration. */
  constructor(
    equations: Equations,
    readonly autoScaler: AutoScaler,
    readonly job: InteriorPointJob,
    readonly pause: () => Promise<void>,
  ) {
    const { parameters, guess, steps, samples } = job;
    this.#program = new Program(equations, { nodes: guess.length, steps, samples }, parameters);
    this.#method = new InteriorPoint(
      this.#program,
      Float64Array.from(guess.flatMap((point) => [...point])),
    );
    this.#scaling = job.scaling;
    this.#program.given = equations.given(parameters, guess, job.scaling, samples, 0);
    this.#feasibility = equations.system.problem.settings.fast.feasibility;
  }

  async solve(): Promise<InteriorPointSolution> {
    const ended = await this.#run();
    const { multipliers, problem: { costWeight } } = this.#method;
    const faults = ended === OUTCOME.infeasible ? findFaults(this.#method) : [];
    const outcome = ended === OUTCOME.infeasible && faults.length === 0
      ? OUTCOME.iterationLimit
      : ended;
    const { rows, grid } = this.#program;
    return {
      outcome,
      points: this.#points(),
      grid,
      scaling: this.#scaling,
      duals: multipliers.filter((_, r) => rows[r].kind === "defect")
        .map((multiplier) => costWeight && multiplier / costWeight),
      faults,
      history: this.#history,
    };
  }

  /** Only a search for feasibility alone can end as infeasible. */
  async #run(): Promise<number> {
    const { start } = this.job;
    const near = BARRIER.first / 10;
    if (this.#program.crossed) {
      this.#method.pose({
        scaling: this.#scaling,
        barrier: near,
        penalty: PENALTY.first,
        seeksFeasibility: true,
      });
      return OUTCOME.infeasible;
    }
    if (start === "rough") {
      await this.#obeyEuler();
      const outcome = await this.#seekFeasibility(SCALE_RANGE * BARRIER.first);
      if (outcome !== OUTCOME.converged) return outcome;
    }
    if (start !== "stuck") {
      const end = await this.#minimise(start === "rough" ? BARRIER.first : near, PENALTY.suspect);
      if (end === "solved") return OUTCOME.converged;
      if (end === "spent") return OUTCOME.iterationLimit;
    }
    const outcome = await this.#seekFeasibility(0);
    if (outcome !== OUTCOME.converged) return outcome;
    const end = await this.#minimise(near, PENALTY.most);
    if (end === "solved") return OUTCOME.converged;
    return end === "notFinite" ? OUTCOME.numericalError : OUTCOME.iterationLimit;
  }

  /**
   * Flown from a rough guess, an interval can end anywhere, or overflow. Euler's method reads the
   * dynamics at the nodes alone, so the guess is first made to obey that.
   */
  async #obeyEuler(): Promise<void> {
    this.#program.setSteps(0);
    for (let end: StageEnd = "moved"; end === "moved";) {
      end = await this.#runStage({
        barrier: BARRIER.first,
        penalty: PENALTY.first,
        seeksFeasibility: true,
      });
      if (end !== "notFinite") this.#rescale(false, SCALE_RANGE ** 2);
    }
    this.#method.multipliers.fill(NaN);
    this.#program.setSteps(this.job.steps);
  }

  /** Minimises the violation. At the first μ, which blurs it, a violation of `enough` will do. */
  async #seekFeasibility(enough: number): Promise<number> {
    this.#method.damping = 1;
    for (let barrier = BARRIER.first;;) {
      const end = await this.#runStage({ barrier, penalty: PENALTY.first, seeksFeasibility: true });
      if (end === "notFinite") {
        if (this.#raiseSteps(2)) continue;
        return OUTCOME.numericalError;
      }
      if (end === "spent") return OUTCOME.iterationLimit;
      if (end === "solved" && this.#isAtDeadEnd()) return OUTCOME.infeasible;
      const isFeasible =
        this.#method.violation() <= Math.max(this.#feasibility, end === "solved" ? enough : 0);
      this.#rescale(isFeasible, isFeasible ? SCALE_RANGE ** 2 : 1);
      if (this.#refineSteps(barrier)) continue;
      if (isFeasible) return OUTCOME.converged;
      if (end === "moved") continue;
      if (barrier <= BARRIER.least) {
        return end === "solved" ? OUTCOME.infeasible : OUTCOME.iterationLimit;
      }
      barrier = Math.max(BARRIER.least, barrier / 100 * (1 - 1e-9));
      enough = 0;
    }
  }

  #isAtDeadEnd(): boolean {
    const { knownMinimum } = this.job;
    const { system } = this.#program.equations;
    return knownMinimum !== undefined &&
      hasReached(system, knownMinimum, this.#points(), this.#method.violation());
  }

  /** Lowers μ to where the gradient that a stage leaves, √μ, is well within the tolerance. */
  async #minimise(first: number, mostPenalty: number): Promise<StageEnd> {
    const last = this.job.tolerance ** 2 / 10;
    let penalty = 0;
    for (let barrier = Math.max(first, last);;) {
      penalty = Math.max(penalty, PENALTY.first * this.#costSlope());
      const isLast = barrier < 2 * last;
      const before = this.#scaling;
      const end = await this.#runStage({
        barrier,
        penalty,
        seeksFeasibility: false,
        mostPenalty,
        isLast,
      });
      if (end === "notFinite" || end === "spent" || end === "saturated") return end;
      penalty = this.#nextPenalty();
      this.#rescale(true, isLast ? SCALE_RANGE ** 2 : SCALE_RANGE);
      if (this.#refineSteps(barrier) || end === "moved") continue;
      if (!isLast) barrier = Math.max(last, barrier / 10);
      else if (end === "stalled" || this.#hasSettled(before)) {
        return end;
      }
    }
  }

  async #runStage(stage: Stage): Promise<StageEnd> {
    const method = this.#method;
    const { barrier, seeksFeasibility, mostPenalty = 0, isLast } = stage;
    const { equations } = this.#program;
    const { parameters, maxIterations } = this.job;
    const scaling = { ...this.#scaling, cost: this.#scaling.magnitudes.cost };
    this.#program.given = equations.given(
      parameters,
      this.#points(),
      scaling,
      this.job.samples,
      barrier,
    );
    if (!method.pose({ ...stage, scaling })) return "notFinite";
    const allowed = Math.max(this.#feasibility, seeksFeasibility ? 0 : barrier);
    for (let failures = 0; this.#history.length < maxIterations;) {
      await this.pause();
      const { damping } = method;
      const step = method.step();
      if (step === undefined) return "notFinite";
      const violation = method.violation();
      const { penalty } = method.problem.weights;
      this.#history.push({
        iteration: this.#history.length + 1,
        innerIterations: 0,
        cost: method.iterate.cost,
        defect: violation,
        stationarity: step.gradient,
        weight: barrier,
      });
      // Only a stage whose end decides something is solved closely.
      const closeness = isLast || barrier <= BARRIER.least ? 10 : 100;
      // A whole step that the damping alone kept short says nothing of how far the cost can still fall.
      const isHeldBack = isLast && step.share === 1 && damping > barrier &&
        step.gradient ** 2 / damping > step.decrement / 2;
      const isStationary = !isHeldBack && step.decrement <= closeness * barrier &&
        step.gradient <= Math.sqrt(barrier);
      if (
        seeksFeasibility
          ? isStationary || violation <= allowed
          : isStationary && violation <= allowed
      ) {
        return "solved";
      }
      // A violation that is spread thinly over many rows shows only in that the steps come to rest.
      const isAtRest = isStationary && step.decrement <= barrier ** 2;
      // A heavily damped step leaves a violation whatever the penalty.
      if (!seeksFeasibility && (step.unpaid > allowed || isAtRest) && method.damping < penalty) {
        if (penalty >= mostPenalty) return "saturated";
        method.pose({ ...stage, scaling, penalty: 10 * penalty });
      }
      if (method.travel() > SCALE_RANGE) return "moved";
      failures = step.share === 0 ? failures + 1 : 0;
      if (failures === MOST_FAILURES) return "stalled";
    }
    return "spent";
  }

  /** What a defect of one scale in a final state would gain, as a share of the cost, but at least one. */
  #costSlope(): number {
    const { cost: { jacobian } } = this.#program.equations;
    const { scales, magnitudes } = this.#scaling;
    const slopes = new Float64Array(jacobian.columns.length);
    jacobian.compute(slopes, this.#program.given, this.#points().at(-1)!);
    return slopes.reduce(
      (most, slope, e) =>
        Math.max(most, Math.abs(slope) * scales[jacobian.columns[e]] / magnitudes.cost || 0),
      1,
    );
  }

  /** The penalty falls back towards ten times the largest multiplier of a defect, since a high one shortens steps. */
  #nextPenalty(): number {
    const { multipliers, problem: { sizes, weights: { penalty } } } = this.#method;
    const largest = this.#program.rows.reduce(
      (most, { kind }, r) =>
        kind === "defect" ? Math.max(most, Math.abs(multipliers[r]) * sizes[r]) : most,
      0,
    );
    return Math.min(penalty, Math.max(penalty / 10, 10 * largest));
  }

  /**
   * Reads the scales from the present trajectory. They fall by at most `fall`, since a trajectory at rest
   * says nothing of how far the cost will move it; and those of controls not at all before the cost counts.
   */
  #rescale(obeysDynamics: boolean, fall: number): void {
    const program = this.#program;
    const { states } = program.equations.system;
    const { seeksFeasibility } = this.#method.problem.weights;
    const least = this.#scaling.magnitudes.variables.map((scale, i) =>
      program.isIntegral(i)
        ? 0
        : seeksFeasibility && i >= states
        ? scale
        : Math.max(scale / fall, LEAST_SCALE * this.job.scaling.magnitudes.variables[i])
    );
    this.#scaling = this.autoScaler.find(
      this.job.parameters,
      this.#points(),
      "fast",
      obeysDynamics,
      least,
    );
  }

  #hasSettled(before: AutoScaling): boolean {
    const [a, b] = [before, this.#scaling].map((scaling) => ({
      ...scaling,
      cost: scaling.magnitudes.cost,
    }));
    return mismatch(a, b) < SCALE_RANGE;
  }

  /**
   * Holds the intervals against ones with twice the steps, in the states and in the cost, and raises the
   * steps if they differ by more than μ or the tolerance on defects. Says whether it did.
   */
  #refineSteps(barrier: number): boolean {
    const program = this.#program;
    const { steps } = program.grid;
    const { scales } = this.#scaling;
    const { iterate: { z, values, cost }, multipliers, problem: { costWeight } } = this.#method;
    const finer = values.slice();
    const errors = scales.map(() => 0);
    program.setSteps(2 * steps);
    let costError = costWeight * (program.evaluate(z.slice(), finer) - cost);
    program.setSteps(steps);
    program.rows.forEach(({ kind, variable }, r) => {
      if (kind !== "defect") return;
      errors[variable!] += Math.abs(finer[r] - values[r]) / scales[variable!];
      if (costWeight > 0) costError += multipliers[r] * (finer[r] - values[r]);
    });
    const excess = Math.max(...errors, Math.abs(costError)) / Math.max(barrier, this.#feasibility);
    // Runge-Kutta's error falls with the fourth power of the steps.
    return !(excess <= 1) && this.#raiseSteps(Math.min(4, (2 * excess) ** 0.25) || 2);
  }

  #raiseSteps(factor: number): boolean {
    const { steps } = this.#program.grid;
    this.#program.setSteps(Math.min(Math.ceil(factor * steps), LIMITS.steps));
    return this.#program.grid.steps > steps;
  }

  #points(): Trajectory {
    const { width, grid } = this.#program;
    const points = packed(Array(grid.nodes).fill(width));
    points.forEach((point, k) =>
      point.set(this.#method.iterate.z.subarray(k * width, (k + 1) * width))
    );
    return points;
  }
}
