import { InputError } from "../../errors.ts";

/**
 * The lower Cholesky factor of the covariance of `entries`. An error names the condition and the entry at
 * fault. Unlike library routines it accepts a singular matrix, such as one with an entry of zero
 * variance.
 */
export function covarianceFactor(matrix: number[][], entries: string[]): number[][] {
  if (matrix.length !== entries.length) {
    throw new InputError(
      `The matrix has ${matrix.length} rows. Give it ${entries.length}, one for each entry.`,
    );
  }
  checkPairs(matrix, entries);
  const factor = matrix.map((row) => row.map(() => 0));
  for (const [i, row] of matrix.entries()) {
    for (let j = 0; j <= i; j++) {
      let rest = row[j];
      for (let k = 0; k < j; k++) rest -= factor[i][k] * factor[j][k];
      if (Math.abs(rest) <= slack(matrix, i, j)) continue;
      factor[i][j] = i === j ? Math.sqrt(rest) : rest / factor[j][j];
      if (Number.isFinite(factor[i][j])) continue;
      throw new InputError(
        `The matrix is not positive semi-definite: the correlations of ${entries[i]} with ${
          entries.slice(0, i).join(", ")
        } contradict those among them. Check row [${i}], or give more digits.`,
      );
    }
  }
  return factor;
}

/** The rounding tolerance for entry [i][j]. */
function slack(matrix: number[][], i: number, j: number): number {
  return 1e-9 * Math.sqrt(Math.abs(matrix[i][i] * matrix[j][j]));
}

/**
 * Checks what single entries and pairs can violate: non-negative variances, symmetry, and |correlation| ≤
 * 1.
 */
function checkPairs(matrix: number[][], entries: string[]): void {
  for (const [i, row] of matrix.entries()) {
    if (row[i] < 0) {
      throw new InputError(
        `The matrix is not positive semi-definite: entry [${i}][${i}], the variance of ${
          entries[i]
        }, is ${row[i]}. Give one that is zero or more.`,
      );
    }
    for (let j = 0; j < i; j++) {
      if (Math.abs(row[j] - matrix[j][i]) > slack(matrix, i, j)) {
        throw new InputError(
          `The matrix is not symmetric: entry [${i}][${j}] is ${row[j]}, and [${j}][${i}] is ${
            matrix[j][i]
          }. Make them equal.`,
        );
      }
      const most = Math.sqrt(row[i] * matrix[j][j]);
      if (Math.abs(row[j]) <= most + slack(matrix, i, j)) continue;
      throw new InputError(
        `The matrix is not positive semi-definite: entry [${i}][${j}] is ${row[j]}, which makes ` +
          `the correlation of ${entries[j]} and ${entries[i]} greater than 1 in size. Their ` +
          `variances allow at most ${+most.toPrecision(10)}. Lower it, or give more digits.`,
      );
    }
  }
}
