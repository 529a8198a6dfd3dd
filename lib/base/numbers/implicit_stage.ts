import { DenseLu } from "./dense.ts";

/** A rate f of the leading entries of a point, whose other entries are held. */
export interface StageEquations {
  rates(out: Float64Array, point: Float64Array): void;
  /** Adds `factor` × ∂f/∂x to a square matrix, row after row. `rates` are those at the point. */
  addJacobian(matrix: Float64Array, factor: number, point: Float64Array, rates: Float64Array): void;
}

/** Newton's method converges quadratically, so after a relative change this small only rounding is left. */
const SETTLED = 1e-9;
const MOST_ITERATIONS = 60;

/** Solves one stage of an implicit Runge-Kutta step, X = base + step × f(X), by Newton's method. */
export class ImplicitStage {
  /** After `solve`: the factors of I − step × ∂f/∂x. */
  readonly lu: DenseLu;
  #change: Float64Array;

  constructor(readonly states: number) {
    this.lu = new DenseLu(states);
    this.#change = new Float64Array(states);
  }

  /**
   * `point` holds the first guess, and then X. `rates` gets f(X), or NaN if no solution is found. A change is
   * relative to the state's value plus its entry of `floors`.
   */
  solve(
    equations: StageEquations,
    point: Float64Array,
    rates: Float64Array,
    { base, step, floors }: { base: Float64Array; step: number; floors: ArrayLike<number> },
  ): void {
    const { states, lu } = this;
    const change = this.#change;
    for (let iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
      equations.rates(rates, point);
      this.reset();
      equations.addJacobian(lu.entries, -step, point, rates);
      lu.factor();
      for (let i = 0; i < states; i++) change[i] = base[i] + step * rates[i] - point[i];
      lu.solve(change);
      let isSettled = true;
      let sum = 0;
      for (let i = 0; i < states; i++) {
        sum += point[i] += change[i];
        isSettled &&= Math.abs(change[i]) <= SETTLED * (Math.abs(point[i]) + floors[i]);
      }
      if (!Number.isFinite(sum)) break;
      if (!isSettled) continue;
      // In a stiff equation f would magnify the rounding of X, and this does not.
      for (let i = 0; i < states; i++) rates[i] = (point[i] - base[i]) / step;
      return;
    }
    rates.fill(NaN);
  }

  /** Makes the matrix of `lu` the identity. */
  reset(): void {
    const { states, lu: { entries } } = this;
    entries.fill(0);
    for (let i = 0; i < states; i++) entries[i * states + i] = 1;
  }
}
