import { precondition } from "./precondition.ts";
import { multiply, multiplyTransposed } from "./products.ts";
import { TUNING } from "./tuning.ts";
import { clear, type Work } from "./work.ts";

/** One subproblem of the fast method, besides the linearisation. */
export interface Subproblem {
  /** w below. */
  prox: number;
  /** The centre c is this share of the last step. */
  momentum: number;
  /** ν below. */
  penalty: number;
  /** The error may be this share of the step. */
  tolerance: number;
}

/**
 * Solves    min  gᵀd + w/2 ‖d − c‖² + ν ‖what is unmet of (v + K d)‖₁,    point + d in the regions,
 *
 * through its dual. Given duals λ within ±ν, the best step is one projection of
 * c − (g + Kᵀλ) / w, and v + K d is the dual's gradient. That is climbed by preconditioned
 * conjugate gradients (Polak and Ribière), which stay within the bounds on λ.
 */
export class Conjugate {
  /** The step before its projection. */
  readonly aim: Float64Array[];
  readonly stride: Float64Array[];
  /** The dual's gradient, with zeros where a bound blocks it. */
  readonly gradient: Float64Array[];
  /** Where λ / w goes next, and Kᵀ times that. */
  readonly direction: Float64Array[];
  readonly turn: Float64Array[];
  #prox = 0;
  #penalty = 0;
  /** The last length along `direction`, and the last gradient's square in the strides' metric. */
  #length = 1;
  #square = 0;
  #conjugacy = 0;
  #residual = 0;
  /** The gain in the dual since the last test, which estimates the square of the step's error. */
  #gain = 0;

  constructor(readonly work: Work) {
    this.aim = work.perNode();
    this.turn = work.perNode();
    this.stride = work.perInterval();
    this.gradient = work.perInterval();
    this.direction = work.perInterval();
  }

  /** Leaves the solution in `work.step` and `work.dual`, and returns the number of iterations. */
  run(subproblem: Subproblem): number {
    const limit = this.work.job.maxInnerIterations;
    this.#start(subproblem);
    for (let iteration = 1;; iteration++) {
      this.#project();
      this.#measure();
      if (iteration >= limit) return iteration;
      if (iteration % TUNING.check === 0 && this.#isSolved(subproblem.tolerance)) return iteration;
      const slope = this.#steer();
      this.#climb(slope, this.#curvature());
    }
  }

  #start({ prox, momentum, penalty }: Subproblem): void {
    const { work, aim, turn } = this;
    precondition(work, this.stride, turn);
    multiplyTransposed(work, work.dual, turn);
    for (let j = 0; j < work.width; j++) turn[work.intervals][j] += work.cost[1 + j];
    for (let k = 0; k < work.nodes; k++) {
      for (let j = 0; j < work.width; j++) {
        aim[k][j] = momentum * work.step[k][j] - turn[k][j] / prox;
      }
    }
    clear(this.gradient, this.direction);
    this.#prox = prox;
    this.#penalty = penalty;
    this.#length = 1;
    this.#square = this.#gain = 0;
  }

  #project(): void {
    const { work } = this, { width, node } = work;
    for (let k = 0; k < work.nodes; k++) {
      const point = work.point[k], aim = this.aim[k], step = work.step[k];
      for (let j = 0; j < width; j++) node[j] = point[j] + aim[j];
      work.project(k, node);
      for (let j = 0; j < width; j++) step[j] = node[j] - point[j];
    }
  }

  #measure(): void {
    const { work } = this, { states, rows, row } = work, penalty = this.#penalty;
    let square = 0, overlap = 0, residual = 0;
    for (let k = 0; k < work.intervals; k++) {
      const value = work.value[k], dual = work.dual[k];
      const stride = this.stride[k], gradient = this.gradient[k];
      multiply(work, k, work.step, row);
      for (let i = 0; i < rows; i++) {
        let slope = value[i] + row[i];
        if (slope > 0 ? dual[i] >= penalty : dual[i] <= (i < states ? -penalty : 0)) slope = 0;
        square += stride[i] * slope * slope;
        overlap += stride[i] * slope * gradient[i];
        residual += slope * slope;
        gradient[i] = slope;
      }
    }
    this.#conjugacy = this.#square > 0 ? Math.max(0, (square - overlap) / this.#square) : 0;
    this.#square = square;
    this.#residual = residual;
  }

  #isSolved(tolerance: number): boolean {
    const { nodes, step, job, settings } = this.work;
    let size = 0;
    for (const part of step) for (let j = 0; j < part.length; j++) size += part[j] * part[j];
    const error = Math.max(
      TUNING.residualShare * nodes * Math.sqrt(this.#residual),
      TUNING.gainShare * Math.sqrt(this.#gain),
    );
    this.#gain = 0;
    const floor = TUNING.innerFloor * settings.fast.feasibility;
    return !(error > job.strictness * Math.max(tolerance * Math.sqrt(size), floor));
  }

  /** Finds a direction that the longest step cannot take past a bound, and returns its slope. */
  #steer(): number {
    const { work } = this, { states, rows } = work, penalty = this.#penalty;
    const reach = 1 / (TUNING.growth * this.#length * this.#prox), conjugacy = this.#conjugacy;
    let slope = 0;
    for (let k = 0; k < work.intervals; k++) {
      const dual = work.dual[k], stride = this.stride[k];
      const gradient = this.gradient[k], direction = this.direction[k];
      for (let i = 0; i < rows; i++) {
        const wish = gradient[i] === 0 ? 0 : stride[i] * gradient[i] + conjugacy * direction[i];
        const least = ((i < states ? -penalty : 0) - dual[i]) * reach;
        const most = (penalty - dual[i]) * reach;
        direction[i] = wish < least ? least : wish > most ? most : wish;
        slope += direction[i] * gradient[i];
      }
    }
    multiplyTransposed(work, this.direction, this.turn);
    return slope;
  }

  /** How fast the slope falls along the direction, by a secant through the projection. */
  #curvature(): number {
    const { work } = this, { width, node } = work;
    let curvature = 0;
    for (let k = 0; k < work.nodes; k++) {
      const point = work.point[k], aim = this.aim[k], turn = this.turn[k], step = work.step[k];
      let size = 1e-30, fall = 0;
      for (let j = 0; j < width; j++) size += turn[j] * turn[j];
      const length = Math.max(this.#length, TUNING.probe / Math.sqrt(size));
      for (let j = 0; j < width; j++) node[j] = point[j] + (aim[j] - length * turn[j]);
      work.project(k, node);
      for (let j = 0; j < width; j++) fall += (step[j] - (node[j] - point[j])) * turn[j];
      curvature += fall / length;
    }
    return curvature;
  }

  #climb(slope: number, curvature: number): void {
    const { work } = this, { states, rows, width } = work, penalty = this.#penalty;
    if (!(slope > 0)) {
      this.#square = 0;
      return;
    }
    const longest = TUNING.growth * this.#length;
    const length = this.#length = curvature * longest > slope ? slope / curvature : longest;
    this.#gain += length * slope;
    for (let k = 0; k < work.intervals; k++) {
      const dual = work.dual[k], direction = this.direction[k];
      for (let i = 0; i < rows; i++) {
        const moved = dual[i] + length * this.#prox * direction[i];
        dual[i] = snap(moved, i < states ? -penalty : 0, penalty);
      }
    }
    for (let k = 0; k < work.nodes; k++) {
      const aim = this.aim[k], turn = this.turn[k];
      for (let j = 0; j < width; j++) aim[j] -= length * turn[j];
    }
  }
}

/** Puts a dual that has all but reached a bound onto it, so that the bound blocks it. */
function snap(dual: number, least: number, most: number): number {
  if (dual > (1 - TUNING.snap) * most) return most;
  return dual < (1 - TUNING.snap) * least + TUNING.snap * 0.01 ? least : dual;
}
