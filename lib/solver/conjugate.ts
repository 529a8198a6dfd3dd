import { Cholesky } from "./cholesky.ts";
import { Diagonal } from "./diagonal.ts";
import {
  innerLimit,
  innerLimitShare,
  type Preconditioner,
  type PreconditionerKind,
  type Subproblem,
} from "./precondition.ts";
import { multiply, multiplyTransposed } from "./products.ts";
import { TUNING } from "./tuning.ts";
import { clear, type Work } from "./work.ts";

/**
 * Solves    min  gᵀd + w/2 ‖d − c‖² + ν ‖violation of (v + K d)‖₁,    point + d in the regions,
 *
 * through its dual. Given duals λ within ±ν, the best step is one projection of
 * c − (g + Kᵀλ) / w, and v + K d is the dual's gradient. The dual is maximised by preconditioned
 * conjugate gradients (Polak and Ribière), which stay within the bounds on λ.
 */
export class Conjugate {
  /** The step before its projection. */
  readonly unprojected: Float64Array[];
  readonly preconditioner: Preconditioner;
  /** The dual's gradient, with zeros where a bound blocks it, and the preconditioner times that. */
  readonly gradient: Float64Array[];
  readonly preconditioned: Float64Array[];
  /** Where λ / w goes next, and Kᵀ times that. */
  readonly direction: Float64Array[];
  readonly shift: Float64Array[];
  #prox = 0;
  #penalty = 0;
  /** The last length along `direction`, and the last gradient's square in the preconditioner's metric. */
  #length = 1;
  #square = 0;
  #conjugacy = 0;
  /** The gain in the dual since the last test, which estimates the square of the step's error. */
  #gain = 0;

  constructor(readonly work: Work, readonly kind: PreconditionerKind) {
    this.unprojected = work.perNode();
    this.shift = work.perNode();
    this.preconditioner = kind === "cholesky" ? new Cholesky(work) : new Diagonal(work);
    this.preconditioned = work.perInterval();
    this.gradient = work.perInterval();
    this.direction = work.perInterval();
  }

  /** The most iterations of a subproblem. */
  get limit(): number {
    const { job, model } = this.work;
    return innerLimit(job, innerLimitShare(model, this.kind));
  }

  /** Leaves the solution in `work.step` and `work.dual`, and returns the number of iterations. */
  run(subproblem: Subproblem): number {
    const { limit } = this;
    this.#start(subproblem);
    for (let iteration = 1;; iteration++) {
      this.#project();
      this.#measure();
      if (iteration >= limit) return iteration;
      if (iteration % TUNING.check === 0 && this.#isSolved(subproblem.tolerance)) return iteration;
      const slope = this.#chooseDirection();
      this.#ascend(slope, this.#curvature());
    }
  }

  #start(subproblem: Subproblem): void {
    const { prox, momentum, penalty } = subproblem, { work, unprojected, shift } = this;
    this.preconditioner.prepare(subproblem);
    multiplyTransposed(work, work.dual, shift);
    for (let j = 0; j < work.width; j++) shift[work.intervals][j] += work.cost[1 + j];
    for (let k = 0; k < work.nodes; k++) {
      for (let j = 0; j < work.width; j++) {
        unprojected[k][j] = momentum * work.step[k][j] - shift[k][j] / prox;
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
      const point = work.point[k], unprojected = this.unprojected[k], step = work.step[k];
      for (let j = 0; j < width; j++) node[j] = point[j] + unprojected[j];
      work.project(k, node);
      for (let j = 0; j < width; j++) step[j] = node[j] - point[j];
    }
  }

  /** Finds the gradient g, M g, and Polak and Ribière's β = (g − the last g)ᵀ M g / the last gᵀ M g. */
  #measure(): void {
    const { work } = this, { states, rows, row } = work, penalty = this.#penalty;
    let overlap = 0, square = 0;
    for (let k = 0; k < work.intervals; k++) {
      const value = work.value[k], dual = work.dual[k];
      const gradient = this.gradient[k], last = this.preconditioned[k];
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
      const gradient = this.gradient[k], preconditioned = this.preconditioned[k];
      for (let i = 0; i < rows; i++) square += gradient[i] * preconditioned[i];
    }
    this.#conjugacy = this.#square > 0 ? Math.max(0, (square - overlap) / this.#square) : 0;
    this.#square = square;
  }

  /**
   * The error of the step is about √(gᵀ M g) if M is the Cholesky factor's. A diagonal M does not see
   * that the gradients of all the intervals may add up.
   */
  #isSolved(tolerance: number): boolean {
    const { nodes, step, job, settings } = this.work;
    let size = 0;
    for (const part of step) for (let j = 0; j < part.length; j++) size += part[j] * part[j];
    const error = Math.max(
      (this.kind === "diagonal" ? nodes : 1) * Math.sqrt(this.#square),
      TUNING.gainShare * Math.sqrt(this.#gain),
    );
    this.#gain = 0;
    const floor = TUNING.innerFloor * settings.fast.feasibility;
    return !(error > job.toleranceFactor * Math.max(tolerance * Math.sqrt(size), floor));
  }

  /** Finds a direction that the longest step cannot take past a bound, and returns its slope. */
  #chooseDirection(): number {
    const { work } = this, { states, rows } = work, penalty = this.#penalty;
    const perLongestStep = 1 / (TUNING.growth * this.#length * this.#prox),
      conjugacy = this.#conjugacy;
    let slope = 0;
    for (let k = 0; k < work.intervals; k++) {
      const dual = work.dual[k], preconditioned = this.preconditioned[k];
      const gradient = this.gradient[k], direction = this.direction[k];
      for (let i = 0; i < rows; i++) {
        const isBlocked = gradient[i] === 0 && (i >= states || Math.abs(dual[i]) >= penalty);
        const wish = isBlocked ? 0 : preconditioned[i] + conjugacy * direction[i];
        const least = ((i < states ? -penalty : 0) - dual[i]) * perLongestStep;
        const most = (penalty - dual[i]) * perLongestStep;
        direction[i] = wish < least ? least : wish > most ? most : wish;
        slope += direction[i] * gradient[i];
      }
    }
    multiplyTransposed(work, this.direction, this.shift);
    return slope;
  }

  /** How fast the slope falls along the direction, by a secant through the projection. */
  #curvature(): number {
    const { work } = this, { width, node } = work;
    let curvature = 0;
    for (let k = 0; k < work.nodes; k++) {
      const point = work.point[k],
        unprojected = this.unprojected[k],
        shift = this.shift[k],
        step = work.step[k];
      let size = 1 / TUNING.huge, fall = 0;
      for (let j = 0; j < width; j++) size += shift[j] * shift[j];
      const length = Math.max(this.#length, TUNING.probe / Math.sqrt(size));
      for (let j = 0; j < width; j++) node[j] = point[j] + (unprojected[j] - length * shift[j]);
      work.project(k, node);
      for (let j = 0; j < width; j++) fall += (step[j] - (node[j] - point[j])) * shift[j];
      curvature += fall / length;
    }
    return curvature;
  }

  #ascend(slope: number, curvature: number): void {
    const { work } = this, { states, rows, width } = work, penalty = this.#penalty;
    if (!(slope > 0)) {
      // The next direction is M g alone. If this one was that already, the bounds have cut it too much,
      // and a shorter step lets more of it through.
      if (this.#conjugacy === 0) this.#length /= TUNING.growth;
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
      const unprojected = this.unprojected[k], shift = this.shift[k];
      for (let j = 0; j < width; j++) unprojected[j] -= length * shift[j];
    }
  }
}

/** Puts a dual that has all but reached a bound onto it, so that the bound blocks it. */
function snap(dual: number, least: number, most: number): number {
  if (dual > (1 - TUNING.snap) * most) return most;
  return dual < (1 - TUNING.snap) * least + TUNING.snapToZero ? least : dual;
}
