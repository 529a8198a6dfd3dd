import { TUNING } from "./tuning.ts";
import { arrays, type Work } from "./work.ts";

/** One subproblem of the fast method, besides the linearisation. conjugate.ts states it. */
export interface Subproblem {
  /** The proximal weight w of one node. */
  prox: number;
  /** The proximal centre c is this fraction of the last step. */
  momentum: number;
  /** The exact penalty ν, which bounds the duals. */
  penalty: number;
  /** The error allowed in the step, relative to the step's norm. */
  tolerance: number;
}

/**
 * Preconditions the dual with the Cholesky factor of S = K P Kᵀ + D. Here K is the rows of the dynamics, and
 * the diagonal P is W⁻¹ for a free variable and zero for a fixed initial or final value. Where no limit
 * binds, K P Kᵀ is the dual's curvature, so the iterations do not grow with the nodes. The diagonal D is
 * small, except in a row whose dual is being pushed onto its bound, and in a linearly dependent row. S⁻¹
 * would magnify a dependent row's residual until its dual ran to the penalty.
 *
 * Neighbouring intervals share one node, so S is block-tridiagonal. Its factor has triangles Lₖ on the
 * diagonal and blocks Cₖ below them:
 *
 *     Cₖ Lₖ₋₁ᵀ = Sₖ,ₖ₋₁        Lₖ Lₖᵀ = Sₖ,ₖ − Cₖ Cₖᵀ
 *
 * The inequalities are left out of S, since the bounds on their duals would spoil its direction. Each is
 * scaled by the inverse of its squared norm.
 */
export class Cholesky {
  /** Lₖ with its diagonal inverted, and Cₖ, row after row. */
  readonly triangle: Float64Array[];
  readonly coupling: Float64Array[];
  /** The diagonal preconditioner of the inequality rows. */
  readonly diagonal: Float64Array[];
  /**
   * For each defect row: its pivot / (W⁻¹ of its state + its diagonal entry of K P Kᵀ). It is near zero for a dependent row.
   */
  readonly pivots: Float64Array;
  /** Each row of one interval times √P, at its first node and at its second. */
  #here: Float64Array[];
  #next: Float64Array[];
  #zeros: Float64Array;

  constructor(readonly work: Work, readonly regularisation: number = TUNING.regularisation) {
    const { intervals, states, width } = work;
    this.pivots = new Float64Array(intervals * states);
    this.triangle = work.perInterval(states * states);
    this.coupling = work.perInterval(states * states);
    this.diagonal = work.perInterval();
    this.#here = arrays(states, width);
    this.#next = arrays(states, width);
    this.#zeros = new Float64Array(width);
  }

  prepare(subproblem: Subproblem): void {
    const { intervals, states, rows } = this.work;
    for (let k = 0; k < intervals; k++) {
      this.#takeRows(k, 0, this.#here);
      if (k > 0) this.#couple(k);
      this.#takeRows(k, 1, this.#next);
      this.#factor(k, subproblem);
      for (let row = states; row < rows; row++) {
        const square = this.work.rowSquare(k, row);
        this.diagonal[k][row] = TUNING.inequalityStep / (square + TUNING.regularisation);
      }
    }
  }

  /** Substitutes forwards, yₖ = Lₖ⁻¹ (gₖ − Cₖ yₖ₋₁), and back, zₖ = Lₖ⁻ᵀ (yₖ − Cₖ₊₁ᵀ zₖ₊₁). */
  apply(gradient: Float64Array[], out: Float64Array[]): void {
    const { intervals, states: n, rows } = this.work;
    for (let k = 0; k < intervals; k++) {
      const y = out[k];
      const coupling = this.coupling[k];
      for (let i = 0; i < n; i++) {
        y[i] = gradient[k][i] - (k > 0 ? dot(coupling, i * n, out[k - 1], 0, n) : 0);
      }
      substitute(this.triangle[k], n, y, 0, n);
      for (let i = n; i < rows; i++) y[i] = this.diagonal[k][i] * gradient[k][i];
    }
    for (let k = intervals - 1; k >= 0; k--) {
      const z = out[k];
      const triangle = this.triangle[k];
      const coupling = this.coupling[k];
      for (let i = n - 1; i >= 0; i--) {
        const entry = z[i] *= triangle[i * n + i];
        for (let j = 0; j < i; j++) z[j] -= triangle[i * n + j] * entry;
        if (k === 0) continue;
        const earlier = out[k - 1];
        for (let j = 0; j < n; j++) earlier[j] -= coupling[i * n + j] * entry;
      }
    }
  }

  /** The rows of interval k at its first node (side 0) or its second (side 1), times √P. */
  #takeRows(k: number, side: number, lines: Float64Array[]): void {
    const { states, controls, width, columns } = this.work;
    const block = this.work.block[k];
    const free = this.#freeAt(k + side);
    lines.forEach((line, row) => {
      for (let j = 0; j < width; j++) {
        const isNextState = side === 1 && j < states;
        line[j] = free[j] *
          (isNextState ? -(j === row) : block[row * columns + side * controls + j]);
      }
    });
  }

  /** The diagonal of √P at node k. A variable is fixed if `pin` leaves nothing of a unit change in it. */
  #freeAt(k: number): Float64Array {
    const { work } = this;
    const ones = work.node.fill(1);
    const zeros = this.#zeros.fill(0);
    work.pin(k, ones);
    work.pin(k, zeros);
    for (let j = 0; j < work.width; j++) {
      ones[j] = (ones[j] - zeros[j]) * Math.sqrt(work.inverseMetric[k][j]);
    }
    return ones;
  }

  /** Finds Cₖ, while `#next` still holds the rows of the interval before. */
  #couple(k: number): void {
    const { states: n, width } = this.work;
    const coupling = this.coupling[k];
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < n; j++) {
        coupling[i * n + j] = dot(this.#here[i], 0, this.#next[j], 0, width);
      }
      substitute(this.triangle[k - 1], n, coupling, i * n, n);
    }
  }

  /** Finds Lₖ, a row at a time. */
  #factor(k: number, subproblem: Subproblem): void {
    const { states: n, width } = this.work;
    const here = this.#here;
    const next = this.#next;
    const triangle = this.triangle[k];
    const coupling = this.coupling[k];
    for (let i = 0, first = 0; i < n; i++, first += n) {
      let entry = 0;
      for (let j = 0; j <= i; j++) {
        entry = dot(here[i], 0, here[j], 0, width) + dot(next[i], 0, next[j], 0, width);
        triangle[first + j] = entry - dot(coupling, first, coupling, j * n, n);
      }
      substitute(triangle, n, triangle, first, i);
      const pivot = triangle[first + i] - dot(triangle, first, triangle, first, i);
      const isDependent = this.work.model.dependentRows.includes(k * n + i);
      const relativeDamping = isDependent ? TUNING.dependentDamping : this.regularisation;
      const size = this.work.inverseMetric[k + 1][i] + entry;
      const damping = relativeDamping * size + this.#boundDamping(k, i, subproblem);
      this.pivots[k * n + i] = pivot / size;
      // Where S is singular, rounding may leave less than zero.
      triangle[first + i] = 1 / Math.sqrt(Math.max(pivot, 0) + damping);
    }
  }

  /**
   * A defect v alone would move its dual by w v / D. So with D = w |v| / the room before the bound,
   * the dual stays within that room. At the bound D is one, and the row all but drops out of S.
   */
  #boundDamping(k: number, row: number, { prox, penalty }: Subproblem): number {
    const pull = prox * this.work.value[k][row];
    const room = penalty - Math.sign(pull) * this.work.dual[k][row];
    return pull === 0 ? 0 : Math.abs(pull) / Math.max(room, Math.abs(pull));
  }
}

function dot(a: Float64Array, inA: number, b: Float64Array, inB: number, count: number): number {
  let sum = 0;
  for (let j = 0; j < count; j++) sum += a[inA + j] * b[inB + j];
  return sum;
}

/** Replaces `count` entries of y, from `first`, by L⁻¹ times them. L has rows of length n. */
function substitute(
  triangle: Float64Array,
  n: number,
  y: Float64Array,
  first: number,
  count: number,
): void {
  for (let i = 0; i < count; i++) {
    y[first + i] = (y[first + i] - dot(triangle, i * n, y, first, i)) * triangle[i * n + i];
  }
}
