import { clear, type Work } from "./work.ts";

/** Keeps the stride of a row of zeros finite. */
const LEAST_SQUARE = 1e-6;

/**
 * Finds a stride for each dual. With the rows of K normalised, it is one over the row sums of
 * |K| |K|ᵀ, so rows that compete for the same variables share them out. `load` is scratch.
 */
export function precondition(work: Work, stride: Float64Array[], load: Float64Array[]): void {
  const { intervals, states, controls, width, columns, rows } = work;
  clear(load);
  for (let k = 0; k < intervals; k++) {
    const block = work.block[k], here = load[k], next = load[k + 1];
    for (let row = 0, first = 0; row < rows; row++, first += columns) {
      let square = row < states ? 1 : LEAST_SQUARE;
      for (let j = 0; j < columns; j++) square += block[first + j] * block[first + j];
      const unit = stride[k][row] = 1 / Math.sqrt(square);
      if (row < states) next[row] += unit;
      for (let j = 0; j < width; j++) here[j] += Math.abs(block[first + j]) * unit;
      for (let j = states; j < width; j++) next[j] += Math.abs(block[first + controls + j]) * unit;
    }
  }
  for (let k = 0; k < intervals; k++) {
    const block = work.block[k], here = load[k], next = load[k + 1];
    for (let row = 0, first = 0; row < rows; row++, first += columns) {
      let sum = row < states ? next[row] : 0;
      for (let j = 0; j < width; j++) sum += Math.abs(block[first + j]) * here[j];
      for (let j = states; j < width; j++) sum += Math.abs(block[first + controls + j]) * next[j];
      stride[k][row] /= sum + Math.sqrt(LEAST_SQUARE);
    }
  }
}
