import type { Work } from "./work.ts";

/** Interval k's rows of K z. Each dynamics row has −1 on the next node's state. */
export function multiply(work: Work, k: number, z: Float64Array[], out: Float64Array): void {
  const { states, controls, width, columns, rows, violationRow } = work;
  const block = work.block[k];
  const here = z[k];
  const next = z[k + 1];
  for (let row = 0, first = 0; row < rows; row++, first += columns) {
    let sum = row < states ? -next[row] : 0;
    for (let j = 0; j < width; j++) sum += block[first + j] * here[j];
    for (let j = states; j < width; j++) sum += block[first + controls + j] * next[j];
    out[row] = sum;
  }
  if (violationRow >= 0) out[violationRow] += next[states - 1];
}

/** Kᵀ λ, for all intervals. */
export function multiplyTransposed(work: Work, duals: Float64Array[], out: Float64Array[]): void {
  const { states, controls, width, columns, rows, violationRow } = work;
  out[0].fill(0);
  for (let k = 0; k < work.intervals; k++) {
    const block = work.block[k];
    const here = out[k];
    const next = out[k + 1];
    const dual = duals[k];
    for (let j = 0; j < width; j++) next[j] = j < states ? -dual[j] : 0;
    for (let row = 0, first = 0; row < rows; row++, first += columns) {
      const weight = dual[row];
      if (weight === 0) continue;
      for (let j = 0; j < width; j++) here[j] += block[first + j] * weight;
      for (let j = states; j < width; j++) next[j] += block[first + controls + j] * weight;
    }
    if (violationRow >= 0) next[states - 1] += dual[violationRow];
  }
}
