import { packed } from "../../base/numbers/buffers.ts";
import { LIMITS } from "../../limits.ts";
import { onMesh, type Trajectory } from "../../transcription/mesh/times.ts";
import {
  type AutoScaler,
  type AutoScaling,
  mismatch,
} from "../../transcription/scaling/auto_scaler.ts";
import { OffPoles } from "../../transcription/scaling/off_poles.ts";
import { phaseFactors } from "../../transcription/scaling/phase_scales.ts";
import { OUTCOME, type Progress } from "../scp/backend.ts";
import { isSoft, type Weights } from "./barrier_problem.ts";
import type { Equations } from "./equations.ts";
import { isBeyondBackEnds } from "./back_end_limits.ts";
import { changeBranches, chooseBranches } from "./branches.ts";
import { correctDefects } from "./defect_correction.ts";
import {
  holdPinnedTimes,
  holdToLocalSizes,
  leastSizeFactors,
  resumeLocalSizes,
} from "./local_sizes.ts";
import { limitPrices } from "./prices.ts";
import { type ErrorMeasure, StepControl } from "./step_control.ts";
import { findFaults } from "./fault.ts";
import { InteriorPoint } from "./interior_point.ts";
import type { InteriorPointJob, InteriorPointSolution } from "./job.ts";
import { costSlope, loweredPenalty } from "./penalty.ts";
import { Program } from "./program.ts";
import { hasReached } from "./violation_minimum.ts";

/**
 * The barrier weight μ: its first value (a tenth of it near a solution), and its least while feasibility is
 * sought.
 */
const BARRIER = { first: 0.01, least: 1e-6 };
/**
 * The penalty weight ν: its first value, the one at which the solver turns to feasibility alone, and the one
 * at which it gives up.
 */
const PENALTY = { first: 10, suspect: 1e4, most: 1e6 };
/**
 * The scales are found again when a variable has moved by this many of them, and they count as settled when
 * they change by less than this factor.
 */
const SCALE_RANGE = 3;
/** A solution at rest has ever smaller scales, so no scale falls below this fraction of its first value. */
const LEAST_SCALE = 1e-10;
/** A stage has stalled after this many iterations in a row without a step. */
const MOST_FAILURES = 5;
/** A cost that has fallen to this many times its first size, and below zero, has no bound. */
const UNBOUNDED = 1e10;
/** As fractions of a scale: what an implicit stage is resolved against at least, and the least size of a limit. */
const IMPLICIT_FLOOR = 1e-3;
const LEAST_LIMIT_SIZE = 1e-4;

type Stage = Omit<Weights, "scaling"> & { mostPenalty?: number; isLast?: boolean };
type StageEnd =
  | "solved"
  | "moved"
  | "stalled"
  | "saturated"
  | "iterationLimit"
  | "notFinite"
  | "unbounded";

/** This solver measures the cost against its magnitude. */
function asSolved(scaling: AutoScaling): AutoScaling {
  return { ...scaling, cost: scaling.magnitudes.cost };
}

/**
 * One interior-point solve, in f64: a sequence of stages, each of which solves a barrier problem in the
 * scales of the trajectory that the stage before ended at. The first stages seek feasibility alone.
 */
export class InteriorPointStages {
  #program: Program;
  #method: InteriorPoint;
  #scaling: AutoScaling;
  #feasibility: number;
  #history: Progress[] = [];
  #steps: StepControl;
  #isUnbounded = false;
  /** False until a rough guess has been made about feasible. */
  #obeysDynamics: boolean;

  /** `pause` is awaited before each iteration. */
  constructor(
    equations: Equations,
    readonly autoScaler: AutoScaler,
    readonly job: InteriorPointJob,
    readonly pause: () => Promise<void>,
  ) {
    const { parameters, guess, steps, samples } = job;
    this.#program = new Program(equations, { mesh: guess.mesh, steps, samples }, parameters);
    this.#program.floors = job.scaling.scales.map((scale) => IMPLICIT_FLOOR * scale);
    this.#program.phaseFactors = phaseFactors(
      equations.system,
      guess,
      job.scaling.scales,
      job.start !== "rough",
    );
    if (job.sizeFactors) resumeLocalSizes(this.#program, guess, job.scaling, job.sizeFactors);
    holdPinnedTimes(this.#program, guess, job.scaling);
    this.#steps = new StepControl(this.#program, job.isStiff);
    this.#method = new InteriorPoint(
      this.#program,
      Float64Array.from(guess.flatMap((point) => [...point])),
    );
    this.#scaling = job.scaling;
    this.#obeysDynamics = job.start !== "rough";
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
    const { rows } = this.#program;
    const { steps, isStiff } = this.#steps;
    const sizeFactors = leastSizeFactors(this.#program);
    return {
      outcome,
      points: this.#points(),
      steps: steps.toSorted((a, b) => a - b)[steps.length >> 1],
      isStiff,
      sizeFactors,
      isBeyondBackEnds: isBeyondBackEnds(this.#method, steps, sizeFactors),
      isUnbounded: this.#isUnbounded,
      unresolved: [...steps.keys()].filter((k) => steps[k] >= LIMITS.interiorPointSteps),
      prices: limitPrices(this.#method),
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
    const { z } = this.#method.iterate;
    const sizes = this.#program.rows.map((row) => this.#program.sizeOf(this.#scaling, row));
    this.#steps.detectStiffness({ z, sizes });
    const values = new Float64Array(sizes.length);
    this.#program.evaluate(z.slice(), values);
    // A rough guess does not say where the triggers are on, so that is left to a solution without them.
    for (const row of this.#program.rows) row.isOff ||= row.branch !== undefined;
    if (start !== "rough") chooseBranches(this.#program, values, sizes);
    if (start === "rough") {
      if (!this.#steps.isStiff) await this.#makeEulerFeasible();
      const outcome = await this.#seekFeasibility(SCALE_RANGE * BARRIER.first);
      if (outcome !== OUTCOME.converged) return outcome;
      this.#obeysDynamics = true;
    }
    if (start !== "least_violation") {
      const end = await this.#minimise(start === "rough" ? BARRIER.first : near, PENALTY.suspect);
      if (end === "solved") return OUTCOME.converged;
      if (end === "iterationLimit" || end === "unbounded") return OUTCOME.iterationLimit;
    }
    const outcome = await this.#seekFeasibility(0);
    if (outcome !== OUTCOME.converged) return outcome;
    const end = await this.#minimise(near, PENALTY.most);
    if (end === "solved") return OUTCOME.converged;
    return end === "notFinite" ? OUTCOME.numericalError : OUTCOME.iterationLimit;
  }

  /**
   * Flown from a rough guess, an interval can end anywhere, or overflow. Euler's method reads the dynamics at
   * the nodes alone, so the guess is first made feasible under Euler's method.
   */
  async #makeEulerFeasible(): Promise<void> {
    const guess = this.#method.iterate.z.slice();
    const scaling = this.#scaling;
    this.#steps.useEuler();
    for (let end: StageEnd = "moved"; end === "moved";) {
      end = await this.#runStage({
        barrier: BARRIER.first,
        penalty: PENALTY.first,
        seeksFeasibility: true,
      });
      if (end !== "notFinite") this.#rescale(false, SCALE_RANGE ** 2);
    }
    // Euler's method does not see a pole at an interval's end, and may have led right up to one.
    const points = this.#points();
    if (new OffPoles(this.#program.equations.system).of(this.job.parameters, points) !== points) {
      this.#method.restartFrom(guess);
      this.#scaling = scaling;
    }
    this.#method.multipliers.fill(NaN);
    this.#steps.apply();
  }

  /**
   * Minimises the violation alone. The first μ blurs the rows, so there a violation of `enough` counts as
   * feasible.
   */
  async #seekFeasibility(enough: number): Promise<number> {
    this.#method.damping = 1;
    for (let barrier = BARRIER.first;;) {
      const end = await this.#runStage({ barrier, penalty: PENALTY.first, seeksFeasibility: true });
      if (end === "notFinite") {
        if (this.#steps.detectStiffness(this.#errorMeasure()) || this.#steps.double()) continue;
        return OUTCOME.numericalError;
      }
      if (end === "iterationLimit") return OUTCOME.iterationLimit;
      if (end === "solved" && this.#isAtKnownMinimum()) return OUTCOME.infeasible;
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

  #isAtKnownMinimum(): boolean {
    const { knownMinimum } = this.job;
    const { system } = this.#program.equations;
    return knownMinimum !== undefined &&
      hasReached(system, knownMinimum, this.#points(), this.#method.violation());
  }

  /**
   * Minimises the cost, lowering μ until the gradient that a stage leaves, √μ, is well within the tolerance.
   */
  async #minimise(first: number, mostPenalty: number): Promise<StageEnd> {
    const last = this.job.tolerance ** 2 / 10;
    let penalty = 0;
    for (let barrier = Math.max(first, last);;) {
      penalty = Math.max(
        penalty,
        PENALTY.first * costSlope(this.#program, this.#points().at(-1)!, this.#scaling),
      );
      const isLast = barrier < 2 * last;
      const before = this.#scaling;
      const end = await this.#runStage({
        barrier,
        penalty,
        seeksFeasibility: false,
        mostPenalty,
        isLast,
      });
      if (end === "notFinite" || end === "iterationLimit" || end === "saturated") return end;
      if (this.#method.iterate.cost < -UNBOUNDED * this.job.scaling.cost) {
        this.#isUnbounded = true;
        return "unbounded";
      }
      const wasTooLoose = holdToLocalSizes(this.#method, this.#points());
      penalty = loweredPenalty(this.#method);
      this.#rescale(true, isLast ? SCALE_RANGE ** 2 : SCALE_RANGE);
      if (this.#refineSteps(barrier) || end === "moved" || wasTooLoose) continue;
      if (!isLast) barrier = Math.max(last, barrier / 10);
      else if (
        end === "stalled" || mismatch(asSolved(before), asSolved(this.#scaling)) < SCALE_RANGE
      ) {
        if (end === "solved" && !this.job.ignoresTriggers && changeBranches(this.#method)) {
          barrier = Math.max(last, BARRIER.first / 10);
          continue;
        }
        if (end === "solved") correctDefects(this.#method, () => this.job.arrivals(this.#points()));
        return end;
      }
    }
  }

  async #runStage(stage: Stage): Promise<StageEnd> {
    const method = this.#method;
    const { barrier, seeksFeasibility, mostPenalty = 0, isLast } = stage;
    const { equations } = this.#program;
    const { parameters, maxIterations } = this.job;
    // Free nodes would move to where the residual of an algebraic equality pays most.
    stage = { ...stage, holdsNodes: this.job.holdsNodes || this.#program.rows.some(isSoft) };
    const { limit_tolerance } = equations.system.problem.settings.fast;
    const sizes = this.#scaling.sizes.map((size, c) =>
      Math.min(
        size,
        Math.max((this.job.allowed[c] ?? Infinity) / limit_tolerance, LEAST_LIMIT_SIZE * size),
      )
    );
    const scaling = { ...asSolved(this.#scaling), sizes };
    this.#program.given = equations.given(
      parameters,
      this.#points(),
      scaling,
      this.job.samples,
      barrier,
    );
    this.#program.phaseFactors = phaseFactors(
      equations.system,
      this.#points(),
      scaling.scales,
      this.#obeysDynamics,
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
      // Only a stage that can decide convergence or infeasibility is solved tightly.
      const closeness = isLast || barrier <= BARRIER.least ? 10 : 100;
      // A full step that only the damping kept short says nothing of how far the cost can still fall.
      const isHeldBack = isLast && step.stepLength === 1 && damping > barrier &&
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
      // A violation that is spread thinly over many rows shows only as steps that shrink to nothing.
      const isAtRest = isStationary && step.decrement <= barrier ** 2;
      // A heavily damped step leaves a violation whatever the penalty.
      if (
        !seeksFeasibility && (step.residualViolation > allowed || isAtRest) &&
        method.damping < penalty
      ) {
        if (penalty >= mostPenalty) return "saturated";
        method.pose({ ...stage, scaling, penalty: 10 * penalty });
      }
      if (method.distanceMoved() > SCALE_RANGE) return "moved";
      failures = step.stepLength === 0 ? failures + 1 : 0;
      if (failures === MOST_FAILURES) return "stalled";
    }
    return "iterationLimit";
  }

  /**
   * Finds the scales again from the current trajectory. They shrink by at most the factor `fall`, since a
   * trajectory at rest says nothing of how far the cost will move it. While only feasibility is sought, the
   * controls' scales do not shrink at all.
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

  /** Raises the Runge-Kutta steps if their error exceeds both μ and the tolerance on defects, and says whether it did. */
  #refineSteps(barrier: number): boolean {
    return this.#steps.refine(this.#errorMeasure(), Math.max(barrier, this.#feasibility));
  }

  #errorMeasure(): ErrorMeasure {
    const { iterate: { z }, multipliers, problem: { sizes, costWeight } } = this.#method;
    return { z, sizes, multipliers: costWeight > 0 ? multipliers : undefined };
  }

  #points(): Trajectory {
    const { width, mesh } = this.#program;
    const points = packed(Array(mesh.nodes).fill(width));
    points.forEach((point, k) =>
      point.set(this.#method.iterate.z.subarray(k * width, (k + 1) * width))
    );
    return onMesh(mesh, points);
  }
}
