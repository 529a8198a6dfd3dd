import { TUNING } from "./tuning.ts";
import { clear, type Work } from "./work.ts";

/**
 * Measures how far a point is from stationary. At the subproblem's solution, w W (d − c) is minus
 * the Lagrangian's projected gradient, whatever the weight w. So unlike the length of the step, it
 * cannot be made small by a large weight. Its norm is taken in W⁻¹, as Newton's decrement is.
 */
export class Stationarity {
  readonly lastStep: Float64Array[];
  /** The gradient averaged over recent iterations, in which oscillations cancel. */
  readonly average: Float64Array[];
  /** The norms of the gradient and of its average, relative to the cost. */
  now = 0;
  averaged = 0;
  /** Whether momentum has carried the step uphill. */
  overshot = false;

  constructor(readonly work: Work) {
    this.lastStep = work.perNode();
    this.average = work.perNode();
  }

  reset(): void {
    clear(this.average);
  }

  /** Saves the last step, before the subproblem overwrites it. */
  remember(): void {
    this.work.step.forEach((step, k) => this.lastStep[k].set(step));
  }

  measure(prox: number, momentum: number, iteration: number): void {
    const { nodes, width, step, cost, inverseMetric } = this.work;
    const newest = (TUNING.averaging + 1) / (iteration + TUNING.averaging);
    let square = 0;
    let averaged = 0;
    let along = 0;
    for (let k = 0; k < nodes; k++) {
      const average = this.average[k];
      for (let j = 0; j < width; j++) {
        const descent = prox * (step[k][j] - momentum * this.lastStep[k][j]);
        average[j] += newest * (descent - average[j]);
        const inverse = inverseMetric[k][j];
        square += descent * descent / inverse;
        averaged += average[j] * average[j] / inverse;
        along += descent * step[k][j] / inverse;
      }
    }
    const size = Math.min(1, Math.max(TUNING.leastCost, Math.abs(cost[0])));
    this.now = Math.sqrt(nodes * square) / size;
    this.averaged = Math.sqrt(nodes * averaged) / size;
    this.overshot = along < 0;
  }
}
