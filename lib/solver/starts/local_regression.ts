import { Skyline } from "../../base/numbers/skyline.ts";
import { countBelow } from "../../base/numbers/sorted.ts";

/** The data of a regression: a vector of values at each point. Coordinates should be of order one. */
export interface Samples {
  points: Float64Array[];
  values: Float64Array[];
}

/** The fit uses this many nearest samples per coefficient of the linear model. */
const NEIGHBOURS = 4;
/** A sample at distance r has the weight 1 / (r² / R² + SOFTENING)², with R the farthest neighbour's r. */
const SOFTENING = 0.05;
/** Ridge regularisation, which keeps a slope at zero where the neighbours do not determine it. */
const RIDGE = 1e-3;

/**
 * Local linear regression: a weighted least-squares fit to the nearest samples. Unlike one global
 * polynomial, it follows the kinks at which a constraint becomes active.
 */
export class LocalRegression {
  #points: Float64Array;
  /** The samples' indices sorted by first coordinate, and those coordinates in the same order. */
  #order: Int32Array;
  #firsts: Float64Array;
  #normal: Skyline;
  #ridge: Float64Array;
  /** The nearest samples found so far, and their squared distances, nearest first. */
  #nearest: Int32Array;
  #squares: Float64Array;
  /** The design matrix X, with the row [1, (sample − point) / R] for each neighbour. */
  #rows: Float64Array;
  #solution: Float64Array;

  /** With `neighbours` at the number of samples, the fit is to all of them. */
  constructor(
    readonly samples: Samples,
    neighbours: number = NEIGHBOURS * (samples.points[0].length + 1),
  ) {
    const { points } = samples;
    const size = points[0].length + 1;
    this.#points = Float64Array.from(points.flatMap((point) => [...point]));
    this.#order = Int32Array.from(points.keys()).sort((a, b) => points[a][0] - points[b][0]);
    this.#firsts = Float64Array.from(this.#order, (sample) => points[sample][0]);
    this.#normal = new Skyline(new Int32Array(size));
    this.#ridge = new Float64Array(size).fill(RIDGE, 1);
    this.#nearest = new Int32Array(Math.min(neighbours, points.length));
    this.#squares = new Float64Array(this.#nearest.length);
    this.#rows = new Float64Array(size * this.#nearest.length);
    this.#solution = new Float64Array(size);
  }

  /**
   * Writes the prediction to `out`: the sum of the neighbours' values with the coefficients W X (Xᵀ W
   * X)⁻¹ e₁, where W holds their weights. Returns the index of the nearest sample.
   */
  predict(point: Float64Array, out: Float64Array): number {
    const nearest = this.#nearest;
    const squares = this.#squares;
    const rows = this.#rows;
    const solution = this.#solution;
    const size = solution.length;
    const { entries, base } = this.#normal;
    this.#findNearest(point);
    const radius = Math.sqrt(squares[squares.length - 1]) || 1;
    const weightOf = (n: number): number => 1 / (squares[n] / radius ** 2 + SOFTENING) ** 2;
    entries.fill(0);
    for (let n = 0, row = 0; n < nearest.length; n++, row += size) {
      const weight = weightOf(n);
      const first = nearest[n] * point.length - 1;
      for (let i = 0; i < size; i++) {
        rows[row + i] = i === 0 ? 1 : (this.#points[first + i] - point[i - 1]) / radius;
        for (let j = 0; j <= i; j++) entries[base[i] + j] += weight * rows[row + i] * rows[row + j];
      }
    }
    this.#normal.factor(this.#ridge);
    this.#normal.solve(solution.fill(0).fill(1, 0, 1));
    out.fill(0);
    for (let n = 0, row = 0; n < nearest.length; n++, row += size) {
      let coefficient = 0;
      for (let i = 0; i < size; i++) coefficient += rows[row + i] * solution[i];
      coefficient *= weightOf(n);
      const values = this.samples.values[nearest[n]];
      addMultiple(out, coefficient, values);
    }
    return nearest[0];
  }

  /** Searches outwards along the first axis, until the gap on that axis alone rules out a nearer sample. */
  #findNearest(point: Float64Array): void {
    const points = this.#points;
    const nearest = this.#nearest;
    const squares = this.#squares.fill(Infinity);
    const order = this.#order;
    const firsts = this.#firsts;
    const last = nearest.length - 1;
    const gap = (n: number): number =>
      n >= 0 && n < order.length ? (firsts[n] - point[0]) ** 2 : Infinity;
    let above = countBelow(firsts, point[0]);
    for (let below = above - 1; Math.min(gap(below), gap(above)) < squares[last];) {
      const sample = order[gap(below) < gap(above) ? below-- : above++];
      let square = 0;
      for (let i = 0, at = sample * point.length; i < point.length; i++, at++) {
        square += (points[at] - point[i]) * (points[at] - point[i]);
      }
      if (square >= squares[last]) continue;
      let place = last;
      for (; place > 0 && squares[place - 1] > square; place--) {
        squares[place] = squares[place - 1];
        nearest[place] = nearest[place - 1];
      }
      squares[place] = square;
      nearest[place] = sample;
    }
  }
}

function addMultiple(sum: Float64Array, factor: number, values: Float64Array): void {
  for (let i = 0; i < sum.length; i++) sum[i] += factor * values[i];
}
