import { RungeKutta } from "./runge_kutta.ts";
import { TUNING } from "./tuning.ts";
import { arrays, type Work } from "./work.ts";

/**
 * Finds each interval's block [A B⁻ B⁺]: the exact derivatives of what `Shoot` computes.
 *
 * Every row is a function of the state at some point of the interval: its end for the dynamics, a
 * sample for a slot. So each is one adjoint, carried back from there through the steps.
 */
export class Linearise {
  #integrator: RungeKutta;
  #jacobian: Float64Array[];
  #rowOf: Int32Array;
  #columnOf: Int32Array;
  #weight: Float64Array;
  #seed: Float64Array;
  #rateAdjoint: Float64Array;
  #stageAdjoint: Float64Array;

  constructor(readonly work: Work) {
    const { pattern, shape } = work.model;
    this.#integrator = new RungeKutta(work);
    this.#jacobian = arrays(4, pattern.length);
    this.#rowOf = Int32Array.from(pattern, ({ row }) => row);
    this.#columnOf = Int32Array.from(pattern, ({ column }) => column);
    this.#weight = new Float64Array(shape.sampled);
    this.#seed = new Float64Array(work.states);
    this.#rateAdjoint = new Float64Array(work.states);
    this.#stageAdjoint = new Float64Array(work.width);
  }

  run(): void {
    for (let k = 0; k < this.work.intervals; k++) {
      this.#startBlock(k);
      this.#pullBackAll(k, this.work.states);
    }
  }

  /** For each interval, the gradient of its duals times its defects and slots. The defects take one adjoint together. */
  weighted(): Float64Array[] {
    const { states, firstSlot, rows, columns, dual } = this.work;
    return this.work.block.map((block, k) => {
      block.fill(0).set(dual[k].subarray(0, states));
      this.#pullBackAll(k, 1);
      const sum = block.slice(0, columns);
      for (let row = firstSlot; row < rows; row++) {
        for (let j = 0; j < columns; j++) sum[j] += dual[k][row] * block[row * columns + j];
      }
      return sum;
    });
  }

  /** Carries the first so many rows and the slots back through all steps. */
  #pullBackAll(k: number, defects: number): void {
    const { firstSlot, rows } = this.work;
    this.#integrator.begin(k);
    for (let step = this.#integrator.steps - 1; step >= 0; step--) {
      this.#revisit(k, step);
      for (let row = 0; row < defects; row++) this.#pullBack(k, row, step, 1);
      for (let row = firstSlot; row < rows; row++) this.#pullBackSlot(k, row, step);
    }
  }

  #startBlock(k: number): void {
    const { states, width, columns, violationRow, model } = this.work;
    const block = this.work.block[k].fill(0);
    for (let i = 0; i < states; i++) block[i * columns + i] = 1;
    if (model.segments[0].functions.stepRange.length > 0) {
      block[states * columns + width - 1] = block[(states + 1) * columns - 1] = -0.5;
      block[(states + 1) * columns + width - 1] = block[(states + 2) * columns - 1] = 0.5;
    }
    if (violationRow >= 0) block[violationRow * columns + states - 1] = -1;
  }

  /**
   * Integrates from the interval's start to `step` again. That costs less than the adjoints, and stores
   * nothing.
   */
  #revisit(k: number, step: number): void {
    const integrator = this.#integrator;
    integrator.begin(k);
    for (let earlier = 0; earlier < step; earlier++) {
      integrator.evaluate(earlier);
      integrator.advance();
    }
    integrator.evaluate(step);
    const { job } = this.work;
    const { functions } = integrator;
    for (let s = 0; s < 4; s++) {
      functions.jacobian(this.#jacobian[s], job.constants, integrator.stages[s]);
    }
  }

  #pullBackSlot(k: number, row: number, step: number): void {
    const { held, firstSlot, states, controls, width, columns, node, job } = this.work;
    const { functions, steps } = this.#integrator;
    const place = held[k][row - firstSlot];
    if (place < 0) return;
    const sample = place % (TUNING.samples + 1);
    const ownStep = Math.max(0, Math.ceil(sample * steps / TUNING.samples) - 1);
    if (step > ownStep) return;
    if (step < ownStep) return this.#pullBack(k, row, step, 1);
    const along = sample / TUNING.samples;
    const theta = along * steps - step;
    this.#integrator.interpolate(node, theta);
    this.#integrator.holdControls(node, along);
    this.#weight.fill(0)[Math.floor(place / (TUNING.samples + 1))] = 1;
    functions.excessGradient(node, job.constants, node, this.#weight);
    const block = this.work.block[k];
    const first = row * columns;
    for (let j = 0; j < width; j++) block[first + j] = j < states ? node[j] : (1 - along) * node[j];
    for (let j = states; j < width; j++) block[first + controls + j] = along * node[j];
    this.#pullBack(k, row, step, theta);
  }

  /**
   * Carries a row from the fraction `theta` of a step to the step's start. The step is x(θ) = x + Σ bₛ(θ)
   * f(zₛ), with stages zₛ = x + cₛ h f(zₛ₋₁). So with p the row's gradient at x(θ),
   *
   *     aₛ = ∇f(zₛ)ᵀ (bₛ(θ) p + cₛ₊₁ h aₛ₊₁)    for s = 4, ..., 1,
   *
   * and the gradient at the start is p + Σ aₛ. The controls' part of aₛ is shared between the nodes.
   */
  #pullBack(k: number, row: number, step: number, theta: number): void {
    const { states, controls, width, columns } = this.work;
    const { steps, stageAt } = this.#integrator;
    const block = this.work.block[k];
    const first = row * columns;
    const seed = this.#seed;
    const ofRate = this.#rateAdjoint;
    const ofStage = this.#stageAdjoint;
    const rowOf = this.#rowOf;
    const columnOf = this.#columnOf;
    const integrator = this.#integrator;
    integrator.weigh(theta);
    for (let i = 0; i < states; i++) seed[i] = block[first + i];
    for (let s = 3; s >= 0; s--) {
      const weight = integrator.weights[s];
      const offset = s < 3 ? stageAt[s + 1] * integrator.length : 0;
      for (let i = 0; i < states; i++) {
        ofRate[i] = s < 3 ? weight * seed[i] + offset * ofStage[i] : weight * seed[i];
      }
      const jacobian = this.#jacobian[s];
      for (let j = 0; j < width; j++) ofStage[j] = 0;
      for (let e = 0; e < jacobian.length; e++) {
        ofStage[columnOf[e]] += jacobian[e] * ofRate[rowOf[e]];
      }
      const along = (step + stageAt[s]) / steps;
      for (let i = 0; i < states; i++) block[first + i] += ofStage[i];
      for (let j = states; j < width; j++) {
        block[first + j] += (1 - along) * ofStage[j];
        block[first + controls + j] += along * ofStage[j];
      }
    }
  }
}
