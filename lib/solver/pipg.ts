import { multiply, multiplyTransposed } from "./products.ts";
import { clear, type Work } from "./work.ts";

/**
 * The paper's customised PIPG, for
 *
 *     min  w_cost gᵀd + w_prox/2 ‖d‖² + w_ep Σ (μ⁺ + μ⁻)
 *     with v + K d + μ⁺ − μ⁻ = 0 in the dynamics, v + K d ≤ 0 in the bounds, μ ≥ 0, and the boxes.
 *
 * Each variable has a lead, its extrapolation, from which the next iteration starts.
 */
export class Pipg {
  readonly stepLead: Float64Array[];
  readonly dualLead: Float64Array[];
  /** The leads of μ⁺ and μ⁻. */
  readonly surplus: Float64Array[];
  readonly deficit: Float64Array[];
  #pull: Float64Array[];
  /** 2 d − its lead, at which the dual step looks. */
  #reflected: Float64Array[];
  /** For the stopping test: the largest change and the largest size, primal and dual. */
  #extremes = new Float64Array(4);

  constructor(readonly work: Work) {
    this.stepLead = work.perNode();
    this.dualLead = work.perInterval();
    this.surplus = work.perInterval(work.states);
    this.deficit = work.perInterval(work.states);
    this.#pull = work.perNode();
    this.#reflected = work.perNode();
  }

  /** Leaves the solution in `work.step` and `work.dual`, and returns the number of iterations. */
  run(sigma: number): number {
    const { work } = this, settings = work.settings.paper, { prox_weight, omega } = settings;
    const alpha = 2 / (prox_weight + Math.sqrt(prox_weight ** 2 + 4 * omega * sigma));
    const stops = settings.inner_absolute_tolerance + settings.inner_relative_tolerance > 0;
    work.dual.forEach((dual, k) => this.dualLead[k].set(dual));
    work.step.forEach((step, k) => this.stepLead[k].set(step));
    if (!settings.warm_primal) clear(this.stepLead);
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

  /** d = Π(ζ − α (w_prox ζ + w_cost g + Kᵀη)), where ζ and η are the leads. */
  #primal(alpha: number, tests: boolean): void {
    const { work } = this, { width, node, cost } = work;
    const { prox_weight, cost_weight, rho } = work.settings.paper;
    multiplyTransposed(work, this.dualLead, this.#pull);
    for (let j = 0; j < width; j++) this.#pull[work.intervals][j] += cost_weight * cost[1 + j];
    for (let k = 0; k < work.nodes; k++) {
      const point = work.point[k], step = work.step[k], lead = this.stepLead[k];
      const pull = this.#pull[k], reflected = this.#reflected[k];
      for (let j = 0; j < width; j++) {
        node[j] = point[j] + (lead[j] - alpha * (prox_weight * lead[j] + pull[j]));
      }
      work.project(k, node);
      for (let j = 0; j < width; j++) {
        const moved = node[j] - point[j];
        if (tests) this.#note(0, moved, step[j]);
        step[j] = moved;
        reflected[j] = 2 * moved - lead[j];
        lead[j] += rho * (moved - lead[j]);
      }
    }
  }

  /** μ± = max(0, lead − α (w_ep ± η)), and then λ = η + β (the rows at the reflected variables). */
  #dual(alpha: number, beta: number, tests: boolean): void {
    const { work } = this, { states, rows, row } = work, { penalty, rho } = work.settings.paper;
    for (let k = 0; k < work.intervals; k++) {
      const value = work.value[k], dual = work.dual[k], lead = this.dualLead[k];
      const surplus = this.surplus[k], deficit = this.deficit[k];
      multiply(work, k, this.#reflected, row);
      for (let i = 0; i < states; i++) {
        const plus = Math.max(0, surplus[i] - alpha * (penalty + lead[i]));
        const minus = Math.max(0, deficit[i] - alpha * (penalty - lead[i]));
        if (tests) this.#note(0, plus - minus, surplus[i] - deficit[i]);
        row[i] += 2 * (plus - minus) - (surplus[i] - deficit[i]);
        surplus[i] += rho * (plus - surplus[i]);
        deficit[i] += rho * (minus - deficit[i]);
      }
      for (let i = 0; i < rows; i++) {
        const free = lead[i] + beta * (value[i] + row[i]);
        const moved = i < states ? free : Math.max(0, free);
        if (tests) this.#note(2, moved, dual[i]);
        dual[i] = moved;
        lead[i] += rho * (moved - lead[i]);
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
