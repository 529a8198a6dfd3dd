/**
 * The penalty-barrier function of every row. A row's value c is split into p − n with p, n > 0, and
 *
 *     ψ(c) = min  high × p − low × n − μ log p − μ log n.
 *
 * Its slope lies between `low` and `high`, as the row's multiplier λ does: ±ν for a defect, and 0 and ν
 * for an inequality. As μ → 0 it becomes the exact ℓ1 penalty ν × violation, so a row may be broken at
 * any iterate. A bound has `high` = ∞, and with it the plain barrier −μ log(−c).
 */
export class Barrier {
  readonly low: Float64Array;
  readonly high: Float64Array;
  /** The barrier weight μ of each row: zero for a row that is left out. */
  readonly mu: Float64Array;
  /** After `expand`: p, n, ψ′(c), and the primal-dual ψ″ = 1 / (p / (high − λ) + n / (λ − low)). */
  readonly surplus: Float64Array;
  readonly slack: Float64Array;
  readonly slope: Float64Array;
  readonly curvature: Float64Array;

  constructor(rows: number) {
    [this.low, this.high, this.mu, this.surplus, this.slack, this.slope, this.curvature] = Array
      .from({ length: 7 }, () => new Float64Array(rows));
  }

  /** Σ ψ(c) over the rows. The sum is not finite if a bound is violated. */
  sum(values: Float64Array): number {
    const { low, high, mu } = this;
    let sum = 0;
    for (let r = 0; r < values.length; r++) {
      if (mu[r] === 0) continue;
      const c = values[r];
      const n = this.#part(r, -c);
      if (high[r] === Infinity) sum -= mu[r] * Math.log(-c);
      else {
        const p = this.#part(r, c);
        sum += high[r] * p - low[r] * n - mu[r] * Math.log(p * n);
      }
    }
    return sum;
  }

  expand(values: Float64Array, multipliers: Float64Array): void {
    const { low, high, mu, surplus, slack, slope, curvature } = this;
    for (let r = 0; r < values.length; r++) {
      if (mu[r] === 0) {
        slope[r] = curvature[r] = 0;
        continue;
      }
      const p = surplus[r] = this.#part(r, values[r]);
      const n = slack[r] = this.#part(r, -values[r]);
      slope[r] = low[r] + mu[r] / n;
      curvature[r] = 1 / (p / (high[r] - multipliers[r]) + n / (multipliers[r] - low[r]));
    }
  }

  /** The minimising p = m + c/2 + √(m² + c²/4), with m = μ / (high − low). For n, pass −c. */
  #part(r: number, c: number): number {
    const m = this.mu[r] / (this.high[r] - this.low[r]);
    const root = Math.sqrt(m * m + c * c / 4);
    return m + (c >= 0 ? root + c / 2 : m * m / (root - c / 2));
  }
}
