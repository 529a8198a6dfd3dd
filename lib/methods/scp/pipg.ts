import { multiply, multiplyTransposed } from "./products.ts";
import { clear, type Work } from "./work.ts";

/**
 * The paper's customised PIPG, for
 *
 *     min  w_cost gᵀd + w_prox/2 ‖d‖² + w_ep Σ (μ⁺ + μ⁻)
 *     with v + K d + μ⁺ − μ⁻ = 0 in the dynamics, v + K d ≤ 0 in the bounds, μ ≥ 0, and the boxes.
 *
 * Each variable has an extrapolation, ζ ← ζ + ρ (d − ζ), from which the next iteration starts.
 */
export class Pipg {
  readonly extrapolatedStep: Float64Array[];
  readonly extrapolatedDual: Float64Array[];
  /** The extrapolations of μ⁺ and μ⁻. */
  readonly surplus: Float64Array[];
  readonly deficit: Float64Array[];
  #lagrangianGradient: Float64Array[];
  /** The reflected step 2 d − ζ, at which the dual step evaluates the rows. */
  #reflected: Float64Array[];
  /** For the stopping test: the largest change and the largest size, primal and dual. */
  #extremes = new Float64Array(4);

  constructor(readonly work: Work) {
    this.extrapolatedStep = work.perNode();
    this.extrapolatedDual = work.perInterval();
    this.surplus = work.perInterval(work.states);
    this.deficit = work.perInterval(work.states);
    this.#lagrangianGradient = work.perNode();
    this.#reflected = work.perNode();
  }

  /** Leaves the solution in `work.step` and `work.dual`, and returns the number of iterations. */
  run(sigma: number): number {
    const { work } = this;
    const settings = work.settings.paper;
    const { prox_weight, omega } = settings;
    const alpha = 2 / (prox_weight + Math.sqrt(prox_weight ** 2 + 4 * omega * sigma));
    const stops = settings.inner_absolute_tolerance + settings.inner_relative_tolerance > 0;
    work.dual.forEach((dual, k) => this.extrapolatedDual[k].set(dual));
    work.step.forEach((step, k) => this.extrapolatedStep[k].set(step));
    if (!settings.warm_primal) clear(this.extrapolatedStep);
    clear(this.surplus, this.deficit);
    for (let iteration = 1;; iteration++) {
      const tests = stops && iteration % settings.inner_check_every === 0;
      if (tests) this.#extremes.fill(0);
      this.#primal(alpha, tests);
      this.#dual(alpha, omega * alpha, tests);
      if (iteration === work.job.maxInnerIterations || (tests && this.#isSolved())) {
        return iteration;
      }
    }
  }

  /** d = Π(ζ − α (w_prox ζ + w_cost g + Kᵀη)), where ζ and η are the extrapolated step and duals. */
  #primal(alpha: number, tests: boolean): void {
    const { work } = this;
    const { width, node, cost } = work;
    const { prox_weight, cost_weight, rho } = work.settings.paper;
    multiplyTransposed(work, this.extrapolatedDual, this.#lagrangianGradient);
    for (let j = 0; j < width; j++) {
      this.#lagrangianGradient[work.intervals][j] += cost_weight * cost[1 + j];
    }
    for (let k = 0; k < work.nodes; k++) {
      const point = work.point[k];
      const step = work.step[k];
      const extrapolated = this.extrapolatedStep[k];
      const lagrangianGradient = this.#lagrangianGradient[k];
      const reflected = this.#reflected[k];
      for (let j = 0; j < width; j++) {
        node[j] = point[j] +
          (extrapolated[j] - alpha * (prox_weight * extrapolated[j] + lagrangianGradient[j]));
      }
      work.project(k, node);
      for (let j = 0; j < width; j++) {
        const moved = node[j] - point[j];
        if (tests) this.#note(0, moved, step[j]);
        step[j] = moved;
        reflected[j] = 2 * moved - extrapolated[j];
        extrapolated[j] += rho * (moved - extrapolated[j]);
      }
    }
  }

  /** μ± = max(0, its extrapolation − α (w_ep ± η)), and then λ = η + β (the rows at the reflected variables). */
  #dual(alpha: number, beta: number, tests: boolean): void {
    const { work } = this;
    const { states, rows, row } = work;
    const { penalty, rho } = work.settings.paper;
    for (let k = 0; k < work.intervals; k++) {
      const value = work.value[k];
      const dual = work.dual[k];
      const extrapolated = this.extrapolatedDual[k];
      const surplus = this.surplus[k];
      const deficit = this.deficit[k];
      multiply(work, k, this.#reflected, row);
      for (let i = 0; i < states; i++) {
        const plus = Math.max(0, surplus[i] - alpha * (penalty + extrapolated[i]));
        const minus = Math.max(0, deficit[i] - alpha * (penalty - extrapolated[i]));
        if (tests) this.#note(0, plus - minus, surplus[i] - deficit[i]);
        row[i] += 2 * (plus - minus) - (surplus[i] - deficit[i]);
        surplus[i] += rho * (plus - surplus[i]);
        deficit[i] += rho * (minus - deficit[i]);
      }
      for (let i = 0; i < rows; i++) {
        const free = extrapolated[i] + beta * (value[i] + row[i]);
        const moved = i < states ? free : Math.max(0, free);
        if (tests) this.#note(2, moved, dual[i]);
        dual[i] = moved;
        extrapolated[i] += rho * (moved - extrapolated[i]);
      }
    }
  }

  #note(at: number, now: number, last: number): void {
    const extremes = this.#extremes;
    extremes[at] = Math.max(extremes[at], Math.abs(now - last));
    extremes[at + 1] = Math.max(extremes[at + 1], Math.abs(now), Math.abs(last));
  }

  #isSolved(): boolean {
    const { inner_absolute_tolerance: absolute, inner_relative_tolerance: relative } =
      this.work.settings.paper;
    const extremes = this.#extremes;
    return extremes[0] <= absolute + relative * extremes[1] &&
      extremes[2] <= absolute + relative * extremes[3];
  }
}
