/** The LU factors of a small square matrix, with partial pivoting. */
export class DenseLu {
  /** Row after row. `factor` replaces the matrix here by its factors. */
  readonly entries: Float64Array;
  #pivots: Int32Array;

  constructor(readonly size: number) {
    this.entries = new Float64Array(size * size);
    this.#pivots = new Int32Array(size);
  }

  /** A singular matrix leaves factors whose solutions are not finite. */
  factor(): void {
    const { size: n, entries: a } = this;
    for (let k = 0; k < n; k++) {
      let pivot = k;
      for (let i = k + 1; i < n; i++) {
        if (Math.abs(a[i * n + k]) > Math.abs(a[pivot * n + k])) pivot = i;
      }
      this.#pivots[k] = pivot;
      if (pivot !== k) { for (let j = 0; j < n; j++) swap(a, k * n + j, pivot * n + j); }
      for (let i = k + 1; i < n; i++) {
        const factor = a[i * n + k] /= a[k * n + k];
        if (factor !== 0) { for (let j = k + 1; j < n; j++) a[i * n + j] -= factor * a[k * n + j]; }
      }
    }
  }

  /** Solves in place for a matrix of right-hand sides with so many columns, row after row. */
  solve(b: Float64Array, columns: number = 1): void {
    const { size: n, entries: a } = this;
    for (let k = 0; k < n; k++) {
      const pivot = this.#pivots[k];
      if (pivot !== k) {
        for (let c = 0; c < columns; c++) swap(b, k * columns + c, pivot * columns + c);
      }
    }
    for (let i = 1; i < n; i++) {
      for (let k = 0; k < i; k++) subtractRow(b, i, k, a[i * n + k], columns);
    }
    for (let i = n - 1; i >= 0; i--) {
      for (let k = i + 1; k < n; k++) subtractRow(b, i, k, a[i * n + k], columns);
      for (let c = 0; c < columns; c++) b[i * columns + c] /= a[i * n + i];
    }
  }
}

function swap(values: Float64Array, i: number, j: number): void {
  const kept = values[i];
  values[i] = values[j];
  values[j] = kept;
}

function subtractRow(b: Float64Array, i: number, k: number, factor: number, columns: number): void {
  if (factor !== 0) {
    for (let c = 0; c < columns; c++) b[i * columns + c] -= factor * b[k * columns + c];
  }
}
