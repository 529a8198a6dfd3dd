import { multiply, multiplyTransposed } from "./products.ts";
import type { Work } from "./work.ts";

/** Defines the starting vector, which no structure of a problem is likely to be orthogonal to. */
export const POWER_SEED = { perInterval: 5, perRow: 3, period: 7 };

/** Before this many iterations, two estimates may agree by chance. */
export const LEAST_POWER_ITERATIONS = 3;

function powerSeed(k: number, row: number): number {
  const { perInterval, perRow, period } = POWER_SEED;
  return (k % 2 === 0 ? 1 : -1) * (1 + (perInterval * k + perRow * row) % period / period);
}

/**
 * The paper's customised power iteration, for σ, the largest eigenvalue of KᵀK. Here K includes
 * the columns ±I of the slacks. K Kᵀ has the same σ, and needs vectors of rows only.
 */
export class Power {
  #vector: Float64Array[];
  #image: Float64Array[];

  constructor(readonly work: Work) {
    this.#vector = work.perInterval();
    this.#image = work.perNode();
  }

  /**
   * Returns σ. It always starts from the same vector: from the last eigenvector it would stop early, and too
   * low.
   */
  run(): number {
    const { work } = this;
    const { intervals, states, rows, row } = work;
    const vector = this.#vector;
    const { power_tolerance, power_buffer, max_power_iterations } = work.settings.paper;
    for (let k = 0; k < intervals; k++) {
      for (let i = 0; i < rows; i++) vector[k][i] = powerSeed(k, i);
    }
    let sigma = 1;
    for (let iteration = 1; iteration <= max_power_iterations; iteration++) {
      multiplyTransposed(work, vector, this.#image);
      let square = 0;
      for (let k = 0; k < intervals; k++) {
        multiply(work, k, this.#image, row);
        for (let i = 0; i < rows; i++) {
          vector[k][i] = (row[i] + (i < states ? 2 * vector[k][i] : 0)) / sigma;
          square += vector[k][i] * vector[k][i];
        }
      }
      const last = sigma;
      sigma = Math.sqrt(square);
      if (
        iteration >= LEAST_POWER_ITERATIONS && !(Math.abs(sigma - last) > power_tolerance * sigma)
      ) break;
    }
    return (1 + power_buffer) * sigma;
  }
}
