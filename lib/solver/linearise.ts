import { RungeKutta, STAGE_AT } from "./runge_kutta.ts";
import { TUNING } from "./tuning.ts";
import { arrays, type Work } from "./work.ts";

/**
 * Finds each interval's block [A B⁻ B⁺]: the exact derivatives of what `Shoot` computes.
 *
 * Every row is a function of the state at some point of the interval: its end for the dynamics, a
 * sample for a slot. So each is one adjoint, carried back from there through the steps.
 */
export class Linearise {
  #flight: RungeKutta;
  #slopes: Float64Array[];
  #rowOf: Int32Array;
  #columnOf: Int32Array;
  #weight: Float64Array;
  #seed: Float64Array;
  #rateAdjoint: Float64Array;
  #stageAdjoint: Float64Array;

  constructor(readonly work: Work) {
    const { pattern, shape } = work.model;
    this.#flight = new RungeKutta(work);
    this.#slopes = arrays(4, pattern.length);
    this.#rowOf = Int32Array.from(pattern, ({ row }) => row);
    this.#columnOf = Int32Array.from(pattern, ({ column }) => column);
    this.#weight = new Float64Array(shape.sampled);
    this.#seed = new Float64Array(work.states);
    this.#rateAdjoint = new Float64Array(work.states);
    this.#stageAdjoint = new Float64Array(work.width);
  }

  run(): void {
    const { intervals, states, firstSlot, rows, job } = this.work;
    for (let k = 0; k < intervals; k++) {
      this.#startBlock(k);
      for (let step = job.steps - 1; step >= 0; step--) {
        this.#revisit(k, step);
        for (let row = 0; row < states; row++) this.#pullBack(k, row, step, 1);
        for (let row = firstSlot; row < rows; row++) this.#pullBackSlot(k, row, step);
      }
    }
  }

  #startBlock(k: number): void {
    const { states, width, columns, violationRow, model } = this.work;
    const block = this.work.block[k].fill(0);
    for (let i = 0; i < states; i++) block[i * columns + i] = 1;
    if (model.functions.stepRange.length > 0) {
      block[states * columns + width - 1] = block[(states + 1) * columns - 1] = -0.5;
      block[(states + 1) * columns + width - 1] = block[(states + 2) * columns - 1] = 0.5;
    }
    if (violationRow >= 0) block[violationRow * columns + states - 1] = -1;
  }

  /** Flies to a step again, which costs less than the adjoints and needs no memory. */
  #revisit(k: number, step: number): void {
    const flight = this.#flight;
    flight.begin(k);
    for (let earlier = 0; earlier < step; earlier++) {
      flight.evaluate(earlier);
      flight.advance();
    }
    flight.evaluate(step);
    const { functions, job } = this.work;
    for (let s = 0; s < 4; s++) functions.slopes(this.#slopes[s], job.constants, flight.stages[s]);
  }

  #pullBackSlot(k: number, row: number, step: number): void {
    const { held, firstSlot, states, controls, width, columns, node, job, functions } = this.work;
    const place = held[k][row - firstSlot];
    if (place < 0) return;
    const sample = place % (TUNING.samples + 1);
    const ownStep = Math.max(0, Math.ceil(sample * job.steps / TUNING.samples) - 1);
    if (step > ownStep) return;
    if (step < ownStep) return this.#pullBack(k, row, step, 1);
    const along = sample / TUNING.samples, theta = along * job.steps - step;
    this.#flight.interpolate(node, theta);
    this.#flight.holdControls(node, along);
    this.#weight.fill(0)[Math.floor(place / (TUNING.samples + 1))] = 1;
    functions.excessGradient(node, job.constants, node, this.#weight);
    const block = this.work.block[k], first = row * columns;
    for (let j = 0; j < width; j++) block[first + j] = j < states ? node[j] : (1 - along) * node[j];
    for (let j = states; j < width; j++) block[first + controls + j] = along * node[j];
    this.#pullBack(k, row, step, theta);
  }

  /** Carries a row from the share `theta` of a step to the step's start. */
  #pullBack(k: number, row: number, step: number, theta: number): void {
    const { states, controls, width, columns, job } = this.work;
    const block = this.work.block[k], first = row * columns;
    const seed = this.#seed, ofRate = this.#rateAdjoint, ofStage = this.#stageAdjoint;
    const rowOf = this.#rowOf, columnOf = this.#columnOf, flight = this.#flight;
    flight.weigh(theta);
    for (let i = 0; i < states; i++) seed[i] = block[first + i];
    for (let s = 3; s >= 0; s--) {
      const weight = flight.weights[s], stride = s < 3 ? STAGE_AT[s + 1] * flight.length : 0;
      for (let i = 0; i < states; i++) {
        ofRate[i] = s < 3 ? weight * seed[i] + stride * ofStage[i] : weight * seed[i];
      }
      const slopes = this.#slopes[s];
      for (let j = 0; j < width; j++) ofStage[j] = 0;
      for (let e = 0; e < slopes.length; e++) ofStage[columnOf[e]] += slopes[e] * ofRate[rowOf[e]];
      const along = (step + STAGE_AT[s]) / job.steps;
      for (let i = 0; i < states; i++) block[first + i] += ofStage[i];
      for (let j = states; j < width; j++) {
        block[first + j] += (1 - along) * ofStage[j];
        block[first + controls + j] += along * ofStage[j];
      }
    }
  }
}
