import type { Preconditioner } from "./precondition.ts";
import { TUNING } from "./tuning.ts";
import { clear, type Work } from "./work.ts";

/**
 * The diagonal preconditioner of the dual. With N the diagonal that normalises the rows of K in the metric W⁻¹, it is
 *
 *     M = N / (|K| W⁻¹ |K|ᵀ N 1),
 *
 * so rows that act on the same variables each take a smaller step.
 */
export class Diagonal implements Preconditioner {
  readonly diagonal: Float64Array[];
  #columnSums: Float64Array[];

  constructor(readonly work: Work) {
    this.diagonal = work.perInterval();
    this.#columnSums = work.perNode();
  }

  prepare(): void {
    const { work, diagonal } = this;
    const columnSums = this.#columnSums;
    const { intervals, states, controls, width, columns, rows } = work;
    clear(columnSums);
    for (let k = 0; k < intervals; k++) {
      const block = work.block[k];
      const here = columnSums[k];
      const next = columnSums[k + 1];
      for (let row = 0, first = 0; row < rows; row++, first += columns) {
        const square = work.rowSquare(k, row) +
          (row < states ? work.inverseMetric[k + 1][row] : TUNING.regularisation);
        const unit = diagonal[k][row] = 1 / Math.sqrt(square);
        if (row < states) next[row] += unit;
        for (let j = 0; j < width; j++) here[j] += Math.abs(block[first + j]) * unit;
        for (let j = states; j < width; j++) {
          next[j] += Math.abs(block[first + controls + j]) * unit;
        }
      }
    }
    columnSums.forEach((sums, k) => sums.forEach((_, j) => sums[j] *= work.inverseMetric[k][j]));
    for (let k = 0; k < intervals; k++) {
      const block = work.block[k];
      const here = columnSums[k];
      const next = columnSums[k + 1];
      for (let row = 0, first = 0; row < rows; row++, first += columns) {
        let sum = row < states ? next[row] : 0;
        for (let j = 0; j < width; j++) sum += Math.abs(block[first + j]) * here[j];
        for (let j = states; j < width; j++) sum += Math.abs(block[first + controls + j]) * next[j];
        diagonal[k][row] /= sum + Math.sqrt(TUNING.regularisation);
      }
    }
  }

  apply(gradient: Float64Array[], out: Float64Array[]): void {
    const { intervals, rows } = this.work;
    for (let k = 0; k < intervals; k++) {
      const diagonal = this.diagonal[k];
      const from = gradient[k];
      const to = out[k];
      for (let i = 0; i < rows; i++) to[i] = diagonal[i] * from[i];
    }
  }
}
