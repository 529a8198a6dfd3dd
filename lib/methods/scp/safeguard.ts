import { multiply } from "./products.ts";
import { TUNING } from "./tuning.ts";
import type { Work } from "./work.ts";

/**
 * Takes the subproblem's step d, and compares the result with the linear model. With the rows' values v
 * before the step and v⁺ after it, the cost J, its gradient g and the duals λ,
 *
 *     curvature = 2 (J⁺ − J − gᵀd + λᵀ(v⁺ − v − K d)) / (w dᵀ W d)
 *
 * is the Lagrangian's curvature along d, over the proximal weight w. Above two, the step has made things
 * worse. Rows whose duals are too small to show in it are guarded by their violation.
 */
export class Safeguard {
  /** The rows and the cost before the step, and the prediction of the rows' change. */
  readonly before: Float64Array[];
  readonly prediction: Float64Array[];
  #cost: Float64Array;
  /** ‖d‖∞ of the subproblem's step, and the multiple of that step that is taken. */
  largestEntry = 0;
  stepLength = 1;
  halvings = 0;
  curvature = 0;
  /** The sum of squares of the rows' violations. */
  violation = 0;
  #violationBefore = 0;
  /** The largest excess of any sample of a path constraint, or zero. The subproblem sees only those in slots. */
  highest = 0;
  #highestBefore = 0;
  /** The violation of the guess. A solve from a rough one may break limits by as much on its way. */
  #firstViolation = 0;

  constructor(readonly work: Work) {
    this.before = work.perInterval();
    this.prediction = work.perInterval();
    this.#cost = new Float64Array(work.cost.length);
  }

  /** Remembers the rows and the cost, and moves the point by the step, cut to the trust region. */
  take(isFirst: boolean): void {
    const { work } = this;
    for (let k = 0; k < work.intervals; k++) {
      this.before[k].set(work.value[k]);
      multiply(work, k, work.step, this.prediction[k]);
    }
    this.#cost.set(work.cost);
    this.#violationBefore = this.#sumViolation();
    this.#highestBefore = this.highest;
    if (isFirst) this.#firstViolation = this.#violationBefore;
    this.largestEntry = this.halvings = 0;
    for (const step of work.step) {
      for (let j = 0; j < work.width; j++) {
        this.largestEntry = Math.max(this.largestEntry, Math.abs(step[j]));
      }
    }
    this.stepLength = Math.min(1, TUNING.trustRadius / this.largestEntry);
    this.#move(this.stepLength, this.stepLength);
  }

  /** After shooting from the new point: accepts it, or halves the step. */
  accepts(prox: number): boolean {
    this.#measure(prox);
    // A subproblem that ran out of iterations may correctly predict a worse point, which the curvature would
    // pass.
    const isContained = [[this.violation, this.#violationBefore], [
      this.highest ** 2,
      Math.max(this.#highestBefore ** 2, this.#firstViolation),
    ]].every(([square, before]) =>
      square < Math.max(TUNING.mostGrowth * before, TUNING.smallViolation)
    );
    if (this.curvature < TUNING.mostCurvature && isContained) return true;
    if (this.halvings === TUNING.halvings) return true;
    this.halvings++;
    this.stepLength /= 2;
    this.#move(-0.5, 0.5);
    return false;
  }

  /** The proximal weight that would have suited this step, over the one that was used. */
  weightRatio(): number {
    const shortening = this.halvings > 0
      ? 1 / this.stepLength
      : this.largestEntry / TUNING.trustRadius;
    return Math.max(this.curvature / TUNING.aimedCurvature, shortening);
  }

  /** Finds `highest`. It must be called after shooting, before slots hide their samples. */
  measureSamples(): void {
    this.highest = 0;
    for (const samples of this.work.samples) {
      for (let i = 0; i < samples.length; i++) this.highest = Math.max(this.highest, samples[i]);
    }
  }

  /** Moves the point by a multiple of the step, and then multiplies the step by `keep`. */
  #move(by: number, keep: number): void {
    const { nodes, width, point, step } = this.work;
    for (let k = 0; k < nodes; k++) {
      for (let j = 0; j < width; j++) {
        point[k][j] += by * step[k][j];
        step[k][j] *= keep;
      }
    }
  }

  /** Finds the curvature and the violation. `remainder` is the Lagrangian's change beyond its linear model. */
  #measure(prox: number): void {
    const { intervals, width, rows, value, dual, step, cost } = this.work;
    let remainder = cost[1 + width] - this.#cost[1 + width];
    for (let j = 0; j < width; j++) remainder -= this.#cost[1 + j] * step[intervals][j];
    for (let k = 0; k < intervals; k++) {
      for (let i = 0; i < rows; i++) {
        if (dual[k][i] === 0) continue;
        const prediction = this.stepLength * this.prediction[k][i];
        remainder += dual[k][i] * (value[k][i] - this.before[k][i] - prediction);
      }
    }
    this.curvature = 2 * remainder / (prox * this.work.stepSquare() + TUNING.noise);
    this.violation = this.#sumViolation();
    this.measureSamples();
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
