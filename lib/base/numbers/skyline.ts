/**
 * A symmetric matrix whose row i is stored from column `first[i]` to the diagonal. Cholesky's factor
 * has no entry outside that skyline, so a trajectory's matrix is factored in time linear in its nodes.
 */
export class Skyline {
  /** Entry (i, j), for j ≤ i, is `entries[base[i] + j]`. */
  readonly entries: Float64Array;
  readonly base: Int32Array;
  #factor: Float64Array;

  constructor(readonly first: Int32Array) {
    let size = 0;
    this.base = first.map((column, i) => (size += i - column + 1) - i - 1);
    this.entries = new Float64Array(size);
    this.#factor = new Float64Array(size);
  }

  /**
   * Finds L with L Lᵀ = M + diag(shift), and says whether that sum is positive definite. An infinite
   * shift holds its variable at zero.
   */
  factor(shift: Float64Array): boolean {
    const { first, base, entries } = this;
    const factor = this.#factor;
    for (let i = 0; i < first.length; i++) {
      const row = base[i];
      const start = first[i];
      for (let j = start; j <= i; j++) {
        const other = base[j];
        let sum = entries[row + j];
        for (let n = Math.max(start, first[j]); n < j; n++) {
          sum -= factor[row + n] * factor[other + n];
        }
        if (j < i) factor[row + j] = shift[i] === Infinity ? 0 : sum / factor[other + j];
        else if (sum + shift[i] > 0) factor[row + i] = Math.sqrt(sum + shift[i]);
        else return false;
      }
    }
    return true;
  }

  /** Replaces b with the solution x of L Lᵀ x = b. */
  solve(vector: Float64Array): void {
    const { first, base } = this;
    const factor = this.#factor;
    for (let i = 0; i < first.length; i++) {
      const row = base[i];
      let sum = vector[i];
      for (let j = first[i]; j < i; j++) sum -= factor[row + j] * vector[j];
      vector[i] = sum / factor[row + i];
    }
    for (let i = first.length - 1; i >= 0; i--) {
      const row = base[i];
      const value = vector[i] /= factor[row + i];
      for (let j = first[i]; j < i; j++) vector[j] -= factor[row + j] * value;
    }
  }
}
