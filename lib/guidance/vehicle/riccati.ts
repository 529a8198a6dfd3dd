import { compileDots, type Dots } from "./unrolled.ts";

/**
 * The discrete-time Riccati recursion, for δx⁺ = Φ δx + Γ δu and the cost Σ (δxᵀ Q δx + δuᵀ R δu), with a
 * diagonal Q and R = r I. Going back from the end, with the cost to go δxᵀ P δx:
 *
 *     K = (R + Γᵀ P Γ)⁻¹ Γᵀ P Φ,    P ← Q + Φᵀ P Φ − (Γᵀ P Φ)ᵀ K,    δu = −K δx.
 *
 * Matrices are stored row after row.
 */
export class Riccati {
  #costToGo: Float64Array;
  #dots: Dots;
  /** [Φ Γ] and P [Φ Γ], column after column, and the lower triangle of [Φ Γ]ᵀ P [Φ Γ]. */
  #columns: Float64Array;
  #product: Float64Array;
  #hessian: Float64Array;

  constructor(readonly states: number, readonly controls: number) {
    const width = states + controls;
    this.#costToGo = new Float64Array(states * states);
    this.#dots = compileDots(states);
    this.#columns = new Float64Array(states * width);
    this.#product = new Float64Array(states * width);
    this.#hessian = new Float64Array(width * width);
  }

  /** Sets the terminal cost to go, P = diag(finalWeights). */
  begin(finalWeights: ArrayLike<number>): void {
    this.#costToGo.fill(0);
    for (let i = 0; i < this.states; i++) this.#costToGo[i * (this.states + 1)] = finalWeights[i];
  }

  /** One step back over `transition` = [Φ Γ], with Q = r diag(weights). It writes K to `gain`. */
  step(gain: Float64Array, transition: Float64Array, weights: ArrayLike<number>, r: number): void {
    const n = this.states;
    const width = n + this.controls;
    const P = this.#costToGo;
    const columns = this.#columns;
    const product = this.#product;
    const H = this.#hessian;
    for (let k = 0; k < n; k++) {
      for (let j = 0; j < width; j++) columns[j * n + k] = transition[k * width + j];
    }
    for (let j = 0; j < width; j++) this.#dots(product, j * n, columns, j * n, P, n);
    for (let i = 0; i < width; i++) this.#dots(H, i * width, columns, i * n, product, i + 1);
    for (let i = 0; i < width; i++) H[i * (width + 1)] += i < n ? r * weights[i] : r;
    // Eliminating the controls, last first, leaves the new P as the Schur complement.
    for (let pivot = width - 1; pivot >= n; pivot--) {
      const row = pivot * width;
      for (let i = 0; i < pivot; i++) {
        const factor = H[row + i] / H[row + pivot];
        for (let j = 0; j <= i; j++) H[i * width + j] -= factor * H[row + j];
      }
    }
    for (let i = 0; i < n; i++) {
      for (let j = 0; j <= i; j++) P[i * n + j] = P[j * n + i] = H[i * width + j];
    }
    for (let c = 0; c < this.controls; c++) {
      const row = (n + c) * width;
      for (let j = 0; j < n; j++) {
        let sum = H[row + j];
        for (let before = 0; before < c; before++) {
          sum -= H[row + n + before] * gain[before * n + j];
        }
        gain[c * n + j] = sum / H[row + n + c];
      }
    }
  }
}
