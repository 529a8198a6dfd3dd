import { packed } from "../../base/numbers/buffers.ts";
import { TUNING } from "../scp/tuning.ts";
import { BarrierProblem, type Iterate, type Weights } from "./barrier_problem.ts";
import { addGradient, dot, type Program } from "./program.ts";

/**
 * A step goes at most this fraction of the way to a bound, and must gain `SUFFICIENT` of its predicted fall.
 */
const TO_BOUNDARY = 0.99;
const SUFFICIENT = 0.01;
/** The damping rises or falls by this factor. It falls only after a step length above `LONG`. */
const DAMPING_FACTOR = 4;
const LONG = 0.1;
/** A trial step gets up to this many second-order corrections, and is halved up to `HALVINGS` times. */
const CORRECTIONS = 4;
const HALVINGS = 20;
const RESTORATIONS = 20;

/** What one iteration found. */
export interface Step {
  /** −∇φᵀd, which is twice the fall of φ that the Newton step predicts. */
  decrement: number;
  /** The norm of the Lagrangian's gradient that the step leaves, which is δ d. */
  gradient: number;
  /** The violation that the step would leave because the penalty is too low to remove it. */
  residualViolation: number;
  /** The fraction of the Newton step that was taken: zero if the line search failed. */
  stepLength: number;
}

/**
 * A primal-dual interior-point method with exact second derivatives. Each iteration solves
 *
 *     (∇²L + Jᵀ ψ″ J + δ I) d = −∇φ
 *
 * for a barrier problem's objective φ, where J has the rows' gradients. The damping δ makes the matrix
 * positive definite, and rises where steps fail. A line search on φ then takes a fraction of d.
 */
export class InteriorPoint {
  /** The rows' multipliers, in the units of φ. `pose` replaces a NaN by a first estimate. */
  readonly multipliers: Float64Array;
  problem!: BarrierProblem;
  iterate: Iterate;
  damping = 1;
  #candidate: Iterate;
  /** For each row: its change and its multiplier λ⁺ after the full Newton step, to first order. */
  #changes: Float64Array;
  #targets: Float64Array;
  /** Work arrays, with an entry for each variable. */
  #step: Float64Array;
  #shift: Float64Array;
  #move: Float64Array;
  #correction: Float64Array;

  constructor(readonly program: Program, z: Float64Array) {
    this.multipliers = new Float64Array(program.rows.length).fill(NaN);
    [this.iterate, this.#candidate] = [z, z.slice()].map((z) => (
      { z, values: this.multipliers.slice(), cost: NaN, objective: NaN }
    ));
    [this.#changes, this.#targets] = packed(Array(2).fill(program.rows.length));
    [this.#step, this.#shift, this.#move, this.#correction] = packed(Array(4).fill(z.length));
  }

  /**
   * Sets up a barrier problem centred on the current iterate, and says whether its objective is finite there.
   */
  pose(weights: Weights): boolean {
    const { multipliers, iterate, program } = this;
    const before = this.problem as BarrierProblem | undefined;
    if (!before) this.#moveInside(weights);
    this.problem = new BarrierProblem(program, weights, iterate.z.slice());
    this.problem.evaluate(iterate);
    const isSameObjective = before?.weights.seeksFeasibility === weights.seeksFeasibility;
    const factor = isSameObjective ? this.problem.costWeight / before.costWeight || 1 : NaN;
    const { low, high, mu } = this.problem.barrier;
    multipliers.forEach((multiplier, r) => {
      // On the central path λ n = μ. A broken row starts well below its penalty.
      const central = low[r] < 0
        ? 0
        : Math.min(mu[r] / Math.max(0, -iterate.values[r]), LONG * high[r]);
      const kept = Number.isNaN(factor * multiplier) ? central : factor * multiplier;
      multipliers[r] = program.rows[r].isOff
        ? 0
        : Math.min(Math.max(kept, TO_BOUNDARY * low[r]), TO_BOUNDARY * high[r]);
    });
    return Number.isFinite(iterate.objective);
  }

  /** The next `pose` begins at z, as the first one does. */
  restartFrom(z: Float64Array): void {
    this.iterate.z.set(z);
    this.#moveInside(this.problem.weights);
    this.damping = 1;
  }

  /** The sum of the rows' violations, each relative to its size. */
  violation({ values }: Iterate = this.iterate): number {
    const { problem } = this;
    let sum = 0;
    for (let r = 0; r < values.length; r++) sum += problem.violation(r, values[r]);
    return sum;
  }

  /** The farthest that a variable has moved since `pose`, relative to its scale. */
  distanceMoved(): number {
    const { metric, centre } = this.problem;
    const { z } = this.iterate;
    const most = z.reduce(
      (most, value, i) => Math.max(most, metric[i] * (value - centre[i]) ** 2),
      0,
    );
    return Math.sqrt(this.program.mesh.nodes * most);
  }

  /** Takes one Newton step. Returns undefined where a derivative is not finite. */
  step(): Step | undefined {
    const { program: { rows, hessian }, problem } = this;
    const { slope, curvature } = problem.barrier;
    const gradient = problem.expand(this.iterate, this.multipliers);
    if (!this.#factor()) return undefined;
    const step = this.#step;
    const changes = this.#changes;
    const targets = this.#targets;
    for (let i = 0; i < step.length; i++) step[i] = -gradient[i];
    hessian.solve(step);
    let decrement = 0;
    let square = 0;
    for (let i = 0; i < step.length; i++) {
      decrement -= step[i] * gradient[i];
      square += problem.metric[i] * step[i] ** 2;
    }
    if (!Number.isFinite(decrement)) return undefined;
    for (let r = 0; r < rows.length; r++) {
      changes[r] = dot(rows[r], step);
      targets[r] = slope[r] + curvature[r] * changes[r];
    }
    const found = {
      decrement,
      gradient: this.damping * Math.sqrt(square),
      residualViolation: this.#residualViolation(targets, changes),
    };
    const longest = this.#longestStep(targets);
    const stepLength = this.#search(step, longest, decrement);
    if (stepLength === longest && stepLength > LONG) this.damping /= DAMPING_FACTOR;
    else if (stepLength < longest / 2) this.#damp();
    this.#moveMultipliers(targets, stepLength, stepLength / longest);
    return { ...found, stepLength };
  }

  /**
   * After a step: removes what is left of the equalities' residuals and of any excess, by Gauss-Newton steps in the
   * metric of that step's matrix. The matrix holds the active inequalities where they are, and keeps the cost.
   */
  restoreFeasibility(): void {
    const { program: { rows, hessian }, problem } = this;
    const { curvature } = problem.barrier;
    const step = this.#step;
    problem.evaluate(this.iterate);
    for (let n = 0, violation = this.violation(); n < RESTORATIONS && violation > 0; n++) {
      const { iterate } = this;
      const candidate = this.#candidate;
      step.fill(0);
      iterate.values.forEach((value, r) =>
        problem.violation(r, value) > 0 && addGradient(rows[r], -curvature[r] * value, step)
      );
      hessian.solve(step);
      let stepLength = 1;
      do {
        for (let i = 0; i < step.length; i++) candidate.z[i] = iterate.z[i] + stepLength * step[i];
        problem.evaluate(candidate);
      } while (!Number.isFinite(candidate.objective) && (stepLength /= 2) > LONG);
      const left = this.violation(candidate);
      if (!(Number.isFinite(candidate.objective) && left < violation)) return;
      [this.iterate, this.#candidate] = [candidate, iterate];
      if (left > (1 - LONG) * violation) return;
      violation = left;
    }
  }

  #moveInside({ scaling, barrier }: Weights): void {
    const { lower, upper } = this.program;
    const { z } = this.iterate;
    for (let i = 0; i < z.length; i++) {
      const margin = barrier * Math.min(this.program.scaleOf(scaling, i), upper[i] - lower[i]);
      z[i] = margin > 0 ? Math.min(Math.max(z[i], lower[i] + margin), upper[i] - margin) : lower[i];
    }
  }

  #damp(): void {
    this.damping = DAMPING_FACTOR * Math.max(this.damping, this.problem.weights.barrier);
  }

  #factor(): boolean {
    const { metric, isFixed } = this.problem;
    const shift = this.#shift;
    for (; this.damping < TUNING.huge; this.#damp()) {
      for (let i = 0; i < shift.length; i++) {
        shift[i] = isFixed[i] ? Infinity : this.damping * metric[i];
      }
      if (this.program.hessian.factor(shift)) return true;
    }
    this.damping = 1;
    return false;
  }

  /**
   * The violation that the step leaves in the rows whose new multipliers pass half the penalty, or zero if
   * the step at least halves it.
   */
  #residualViolation(targets: Float64Array, changes: Float64Array): number {
    const { problem, iterate: { values } } = this;
    let before = 0;
    let after = 0;
    for (let r = 0; r < targets.length; r++) {
      if (Math.abs(targets[r]) < problem.barrier.high[r] / 2) continue;
      const violation = problem.violation(r, values[r]);
      before += violation;
      after += Math.min(violation, problem.violation(r, values[r] + changes[r]));
    }
    return after > before / 2 ? after : 0;
  }

  /**
   * The fraction-to-boundary rule: the longest step length that leaves each met inequality some of its slack
   * n. The slack changes by Δn = (μ − λ⁺ n) / λ.
   */
  #longestStep(targets: Float64Array): number {
    const { low, mu, slack } = this.problem.barrier;
    let stepLength = 1;
    for (let r = 0; r < targets.length; r++) {
      if (low[r] < 0 || mu[r] === 0 || this.iterate.values[r] > 0) continue;
      const loss = (slack[r] * targets[r] - mu[r]) / this.multipliers[r];
      if (stepLength * loss > TO_BOUNDARY * slack[r]) stepLength = TO_BOUNDARY * slack[r] / loss;
    }
    return stepLength;
  }

  /**
   * Halves the step until φ falls. The rows curve, so even a good step breaks them to second order, and the
   * penalty would refuse it (the Maratos effect). So each trial gets second-order corrections while they
   * help. Returns the step length.
   */
  #search(step: Float64Array, longest: number, decrement: number): number {
    const { iterate, problem } = this;
    const candidate = this.#candidate;
    const { z } = iterate;
    for (let halvings = 0; halvings <= HALVINGS; halvings++) {
      const stepLength = longest / 2 ** halvings;
      const correction = this.#correction.fill(0);
      for (let corrections = 0, last = Infinity;; corrections++) {
        for (let i = 0; i < z.length; i++) {
          candidate.z[i] = z[i] + stepLength * step[i] + correction[i];
        }
        problem.evaluate(candidate);
        if (candidate.objective <= iterate.objective - SUFFICIENT * stepLength * decrement) {
          [this.iterate, this.#candidate] = [candidate, iterate];
          return stepLength;
        }
        if (!(candidate.objective < last) || corrections === CORRECTIONS) break;
        last = candidate.objective;
        this.#correct(candidate);
      }
    }
    return 0;
  }

  /**
   * The second-order correction for the error e of the rows' linear prediction: matrix × correction = −Jᵀ ψ″
   * e.
   */
  #correct(candidate: Iterate): void {
    const { program: { rows, hessian }, iterate: { z, values } } = this;
    const move = this.#move;
    const correction = this.#correction.fill(0);
    for (let i = 0; i < z.length; i++) move[i] = candidate.z[i] - z[i];
    const { curvature } = this.problem.barrier;
    for (let r = 0; r < rows.length; r++) {
      const error = candidate.values[r] - values[r] - dot(rows[r], move);
      addGradient(rows[r], -curvature[r] * error, correction);
    }
    hessian.solve(correction);
  }

  /**
   * Moves each multiplier by the given fraction of the way to its target, and keeps it strictly within its
   * limits.
   */
  #moveMultipliers(targets: Float64Array, ofEqualities: number, ofInequalities: number): void {
    const { multipliers } = this;
    const { low, high, mu } = this.problem.barrier;
    for (let r = 0; r < targets.length; r++) {
      const now = multipliers[r];
      const fraction = low[r] < 0 ? ofEqualities : ofInequalities;
      const least = now + TO_BOUNDARY * (low[r] - now);
      const most = now + TO_BOUNDARY * (high[r] - now);
      const moved = Math.min(Math.max(now + fraction * (targets[r] - now), least), most);
      if (mu[r] > 0 && moved > low[r] && moved < high[r]) multipliers[r] = moved;
    }
  }
}
