import { Cholesky, type Subproblem } from "./cholesky.ts";
import { multiply, multiplyTransposed } from "./products.ts";
import { TUNING } from "./tuning.ts";
import { clear, type Work } from "./work.ts";

/**
 * Solves    min  gᵀd + w/2 (d − c)ᵀ W (d − c) + ν ‖violation of (v + K d)‖₁,    point + d in the regions,
 *
 * through its dual. Here d is the step, g the cost's gradient, v the rows' values and K their Jacobian.
 * Given duals λ within ±ν, the best step is one projection of c − W⁻¹ (g + Kᵀλ) / w, and v + K d is the
 * dual's gradient. The dual is maximised by preconditioned conjugate gradients (Polak and Ribière),
 * which stay within the bounds on λ.
 */
export class Conjugate {
  /** The step before its projection. */
  readonly unprojected: Float64Array[];
  readonly preconditioner: Cholesky;
  /** The dual's gradient, with zeros where a bound blocks it, and the preconditioner times that. */
  readonly gradient: Float64Array[];
  readonly preconditioned: Float64Array[];
  /** The search direction of λ / w, and Kᵀ times it. */
  readonly direction: Float64Array[];
  readonly stepDirection: Float64Array[];
  #prox = 0;
  #penalty = 0;
  /** The last length along `direction`, and the last gᵀ M g: zero restarts the conjugate gradients. */
  #length = 1;
  #gradientSquare = 0;
  #beta = 0;
  /** The gain in the dual since the last test, which estimates the square of the step's error. */
  #gain = 0;

  constructor(readonly work: Work) {
    this.unprojected = work.perNode();
    this.stepDirection = work.perNode();
    this.preconditioner = new Cholesky(work);
    this.preconditioned = work.perInterval();
    this.gradient = work.perInterval();
    this.direction = work.perInterval();
  }

  /** Leaves the solution in `work.step` and `work.dual`, and returns the number of iterations. */
  run(subproblem: Subproblem): number {
    const limit = this.work.job.maxInnerIterations;
    this.#start(subproblem);
    for (let iteration = 1;; iteration++) {
      this.#project();
      this.#measureGradient();
      if (iteration >= limit) return iteration;
      if (iteration % TUNING.check === 0 && this.#isSolved(subproblem.tolerance)) return iteration;
      const slope = this.#chooseDirection();
      this.#ascend(slope, this.#curvature());
    }
  }

  #start(subproblem: Subproblem): void {
    const { prox, momentum, penalty } = subproblem;
    const { work, unprojected, stepDirection } = this;
    this.preconditioner.prepare(subproblem);
    multiplyTransposed(work, work.dual, stepDirection);
    for (let j = 0; j < work.width; j++) stepDirection[work.intervals][j] += work.cost[1 + j];
    for (let k = 0; k < work.nodes; k++) {
      for (let j = 0; j < work.width; j++) {
        unprojected[k][j] = momentum * work.step[k][j] -
          work.inverseMetric[k][j] * stepDirection[k][j] / prox;
      }
    }
    clear(this.gradient, this.direction);
    this.#prox = prox;
    this.#penalty = penalty;
    this.#length = 1;
    this.#gradientSquare = this.#gain = 0;
  }

  /** The best step for the present duals. */
  #project(): void {
    const { work } = this;
    const { width, node } = work;
    for (let k = 0; k < work.nodes; k++) {
      const point = work.point[k];
      const unprojected = this.unprojected[k];
      const step = work.step[k];
      for (let j = 0; j < width; j++) node[j] = point[j] + unprojected[j];
      work.project(k, node);
      for (let j = 0; j < width; j++) step[j] = node[j] - point[j];
    }
  }

  /** Finds the gradient g, M g, and Polak and Ribière's β = (g − the last g)ᵀ M g / the last gᵀ M g. */
  #measureGradient(): void {
    const { work } = this;
    const { states, rows, row } = work;
    const penalty = this.#penalty;
    let overlap = 0;
    let square = 0;
    for (let k = 0; k < work.intervals; k++) {
      const value = work.value[k];
      const dual = work.dual[k];
      const gradient = this.gradient[k];
      const last = this.preconditioned[k];
      multiply(work, k, work.step, row);
      for (let i = 0; i < rows; i++) {
        let slope = value[i] + row[i];
        if (slope > 0 ? dual[i] >= penalty : dual[i] <= (i < states ? -penalty : 0)) slope = 0;
        overlap += slope * last[i];
        gradient[i] = slope;
      }
    }
    this.preconditioner.apply(this.gradient, this.preconditioned);
    for (let k = 0; k < work.intervals; k++) {
      const gradient = this.gradient[k];
      const preconditioned = this.preconditioned[k];
      for (let i = 0; i < rows; i++) square += gradient[i] * preconditioned[i];
    }
    this.#beta = this.#gradientSquare > 0
      ? Math.max(0, (square - overlap) / this.#gradientSquare)
      : 0;
    this.#gradientSquare = square;
  }

  /**
   * The stopping test. The step's error is about √(gᵀ M g). The rows must also be met in their own units,
   * since M hides a row whose gradient is steep.
   */
  #isSolved(tolerance: number): boolean {
    const { job, settings } = this.work;
    const size = this.work.stepSquare();
    const error = Math.sqrt(Math.max(this.#gradientSquare, this.#gain));
    this.#gain = 0;
    let residual = 0;
    for (const gradient of this.gradient) {
      for (let i = 0; i < gradient.length; i++) residual += gradient[i] ** 2;
    }
    const { feasibility, limit_tolerance } = settings.fast;
    const isAbove = (value: number, least: number): boolean =>
      value > job.toleranceFactor * Math.max(tolerance * Math.sqrt(size), least);
    return !isAbove(error, feasibility) &&
      !isAbove(Math.sqrt(residual), TUNING.leftover * limit_tolerance);
  }

  /** Finds a direction that the longest step cannot take past a bound, and returns its slope. */
  #chooseDirection(): number {
    const { work } = this;
    const { states, rows } = work;
    const penalty = this.#penalty;
    const perLongestStep = 1 / (TUNING.growth * this.#length * this.#prox);
    const beta = this.#beta;
    let slope = 0;
    for (let k = 0; k < work.intervals; k++) {
      const dual = work.dual[k];
      const preconditioned = this.preconditioned[k];
      const gradient = this.gradient[k];
      const direction = this.direction[k];
      for (let i = 0; i < rows; i++) {
        // The Cholesky factor couples the rows, so it may move one whose gradient is zero, unless its dual is
        // on a bound.
        const isBlocked = gradient[i] === 0 && (i >= states || Math.abs(dual[i]) >= penalty);
        const unclipped = isBlocked ? 0 : preconditioned[i] + beta * direction[i];
        const least = ((i < states ? -penalty : 0) - dual[i]) * perLongestStep;
        const most = (penalty - dual[i]) * perLongestStep;
        direction[i] = unclipped < least ? least : unclipped > most ? most : unclipped;
        slope += direction[i] * gradient[i];
      }
    }
    multiplyTransposed(work, this.direction, this.stepDirection);
    return slope;
  }

  /** The dual's curvature along the direction, by a secant through the projection. */
  #curvature(): number {
    const { work } = this;
    const { width, node } = work;
    let curvature = 0;
    for (let k = 0; k < work.nodes; k++) {
      const point = work.point[k];
      const unprojected = this.unprojected[k];
      const stepDirection = this.stepDirection[k];
      const step = work.step[k];
      let size = 1 / TUNING.huge;
      let fall = 0;
      const inverse = work.inverseMetric[k];
      for (let j = 0; j < width; j++) size += (inverse[j] * stepDirection[j]) ** 2;
      const length = Math.max(this.#length, TUNING.probe / Math.sqrt(size));
      for (let j = 0; j < width; j++) {
        node[j] = point[j] + (unprojected[j] - length * inverse[j] * stepDirection[j]);
      }
      work.project(k, node);
      for (let j = 0; j < width; j++) fall += (step[j] - (node[j] - point[j])) * stepDirection[j];
      curvature += fall / length;
    }
    return curvature;
  }

  /** Takes the Newton step slope / curvature along the direction, but at most `growth` times the last step. */
  #ascend(slope: number, curvature: number): void {
    const { work } = this;
    const { states, rows, width } = work;
    const penalty = this.#penalty;
    if (!(slope > 0)) {
      // Not an ascent direction: restart from M g alone. If this was M g already, the bounds have clipped it
      // too much, and a shorter step clips it less.
      if (this.#beta === 0) this.#length /= TUNING.growth;
      this.#gradientSquare = 0;
      return;
    }
    const longest = TUNING.growth * this.#length;
    const length = this.#length = curvature * longest > slope ? slope / curvature : longest;
    this.#gain += length * slope;
    for (let k = 0; k < work.intervals; k++) {
      const dual = work.dual[k];
      const direction = this.direction[k];
      for (let i = 0; i < rows; i++) {
        const moved = dual[i] + length * this.#prox * direction[i];
        dual[i] = snap(moved, i < states ? -penalty : 0, penalty);
      }
    }
    for (let k = 0; k < work.nodes; k++) {
      const unprojected = this.unprojected[k];
      const stepDirection = this.stepDirection[k];
      const inverse = work.inverseMetric[k];
      for (let j = 0; j < width; j++) unprojected[j] -= length * inverse[j] * stepDirection[j];
    }
  }
}

/** Puts a dual that has all but reached a bound onto it, so that the bound blocks it. */
function snap(dual: number, least: number, most: number): number {
  if (dual > (1 - TUNING.snap) * most) return most;
  return dual < (1 - TUNING.snap) * least + TUNING.snapToZero ? least : dual;
}
