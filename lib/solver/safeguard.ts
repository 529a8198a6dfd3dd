import { multiply } from "./products.ts";
import { TUNING } from "./tuning.ts";
import type { Work } from "./work.ts";

/**
 * Takes the subproblem's step d, and holds what happened against the linear prediction. With the
 * rows' values v before the step and v⁺ after it, the error of that prediction is e = v⁺ − v − K d,
 * and two ratios are formed:
 *
 *     curvature           = 2 (J⁺ − J − gᵀd + λᵀe) / (w ‖d‖²)
 *     linearisation error = ‖e‖ / √(‖d‖² / N² + share × ‖K d‖²)
 *
 * The first is the Lagrangian's curvature along d, over the proximal weight w: above two, the step
 * has made things worse. The second guards the rows whose duals λ are too small to show in the first.
 */
export class Safeguard {
  /** The rows and the cost before the step, and the prediction of the rows' change. */
  readonly before: Float64Array[];
  readonly prediction: Float64Array[];
  #cost: Float64Array;
  /** The largest entry of the subproblem's step, and the share of that step that is taken. */
  move = 0;
  share = 1;
  halvings = 0;
  curvature = 0;
  linearisationError = 0;
  /** The sum of squares of the rows' violations. */
  violation = 0;
  #violationBefore = 0;

  constructor(readonly work: Work) {
    this.before = work.perInterval();
    this.prediction = work.perInterval();
    this.#cost = new Float64Array(work.cost.length);
  }

  take(): void {
    const { work } = this;
    for (let k = 0; k < work.intervals; k++) {
      this.before[k].set(work.value[k]);
      multiply(work, k, work.step, this.prediction[k]);
    }
    this.#cost.set(work.cost);
    this.#violationBefore = this.#sumViolation();
    this.move = this.halvings = 0;
    for (const step of work.step) {
      for (let j = 0; j < work.width; j++) this.move = Math.max(this.move, Math.abs(step[j]));
    }
    this.share = Math.min(1, TUNING.longestMove / this.move);
    this.#shift(this.share, this.share);
  }

  /** After shooting from the new point: accepts it, or goes half the way back. */
  accepts(prox: number): boolean {
    this.#compare(prox);
    const isLinear = this.linearisationError < TUNING.mostError ||
      this.violation < this.#violationBefore;
    // A subproblem that was cut short can predict a worse point, and be right.
    const isContained =
      this.violation < Math.max(TUNING.mostGrowth * this.#violationBefore, TUNING.smallViolation);
    if (this.curvature < TUNING.mostCurvature && isLinear && isContained) return true;
    if (this.halvings === TUNING.halvings) return true;
    this.halvings++;
    this.share /= 2;
    this.#shift(-0.5, 0.5);
    return false;
  }

  /** Above one, the proximal weight was too small for this step. */
  weightRatio(): number {
    return Math.max(
      this.curvature / TUNING.aimedCurvature,
      this.linearisationError / TUNING.aimedError,
      this.move / TUNING.aimedMove,
    );
  }

  #shift(move: number, keep: number): void {
    const { nodes, width, point, step } = this.work;
    for (let k = 0; k < nodes; k++) {
      for (let j = 0; j < width; j++) {
        point[k][j] += move * step[k][j];
        step[k][j] *= keep;
      }
    }
  }

  #compare(prox: number): void {
    const { nodes, intervals, states, width, rows, value, dual, step, cost } = this.work;
    let size = TUNING.leastStepSquare,
      beyond = cost[1 + width] - this.#cost[1 + width],
      error = 0,
      change = 0;
    for (const part of step) for (let j = 0; j < width; j++) size += part[j] * part[j];
    for (let j = 0; j < width; j++) beyond -= this.#cost[1 + j] * step[intervals][j];
    for (let k = 0; k < intervals; k++) {
      for (let i = 0; i < rows; i++) {
        if (i >= states && dual[k][i] === 0) continue;
        const prediction = this.share * this.prediction[k][i];
        const miss = value[k][i] - this.before[k][i] - prediction;
        beyond += dual[k][i] * miss;
        error += miss * miss;
        change += prediction * prediction;
      }
    }
    this.curvature = 2 * beyond / (prox * size + TUNING.noise);
    this.linearisationError = Math.sqrt(
      error / (size / (nodes * nodes) + TUNING.predictionShare * change + TUNING.leastStepSquare),
    );
    this.violation = this.#sumViolation();
  }

  #sumViolation(): number {
    const { states, rows } = this.work;
    let sum = 0;
    for (const value of this.work.value) {
      for (let i = 0; i < rows; i++) sum += i < states || !(value[i] < 0) ? value[i] * value[i] : 0;
    }
    return sum;
  }
}
