import { Skyline } from "../../base/numbers/skyline.ts";
import { countBelow } from "../../base/numbers/sorted.ts";

/**
 * The data of a regression: a vector of values at each point. Coordinates should be of order one. The values
 * are read for every prediction, and in f32 twice as many fit the processor's cache.
 */
export interface Samples {
  points: Float64Array[];
  values: Float32Array[];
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
  /** The samples' indices sorted by first coordinate, and in the same order their points and those coordinates. */
  #points: Float64Array;
  #order: Int32Array;
  #firsts: Float64Array;
  #normal: Skyline;
  #ridge: Float64Array;
  /** The places in that order of the nearest samples found so far, and their squared distances, nearest first. */
  #nearest: Int32Array;
  #squares: Float64Array;
  /** The design matrix X, with the row [1, (sample − point) / R] for each neighbour. */
  #rows: Float64Array;
  #solution: Float64Array;
  /** The neighbours' weights, and later their coefficients. Zeros fill it up to a multiple of four. */
  #weights: Float64Array;

  /** With `neighbours` at the number of samples, the fit is to all of them. */
  constructor(
    readonly samples: Samples,
    neighbours: number = NEIGHBOURS * (samples.points[0].length + 1),
  ) {
    const { points } = samples;
    const size = points[0].length + 1;
    this.#order = Int32Array.from(points.keys()).sort((a, b) => points[a][0] - points[b][0]);
    this.#points = Float64Array.from([...this.#order].flatMap((sample) => [...points[sample]]));
    this.#firsts = Float64Array.from(this.#order, (sample) => points[sample][0]);
    this.#normal = new Skyline(new Int32Array(size));
    this.#ridge = new Float64Array(size).fill(RIDGE, 1);
    this.#nearest = new Int32Array(Math.min(neighbours, points.length));
    this.#squares = new Float64Array(this.#nearest.length);
    this.#rows = new Float64Array(size * this.#nearest.length);
    this.#weights = new Float64Array(4 * Math.ceil(this.#nearest.length / 4));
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
    const points = this.#points;
    const weights = this.#weights;
    const radiusSquare = squares[squares.length - 1] || 1;
    const perRadius = 1 / Math.sqrt(radiusSquare);
    entries.fill(0);
    for (let n = 0, row = 0; n < nearest.length; n++, row += size) {
      const softened = squares[n] / radiusSquare + SOFTENING;
      const weight = weights[n] = 1 / (softened * softened);
      const first = nearest[n] * point.length - 1;
      for (let i = 0; i < size; i++) {
        const entry = rows[row + i] = i === 0 ? 1 : (points[first + i] - point[i - 1]) * perRadius;
        for (let j = 0, at = base[i]; j <= i; j++) {
          entries[at + j] += weight * entry * rows[row + j];
        }
      }
    }
    this.#normal.factor(this.#ridge);
    this.#normal.solve(solution.fill(0).fill(1, 0, 1));
    for (let n = 0, row = 0; n < nearest.length; n++, row += size) {
      let coefficient = 0;
      for (let i = 0; i < size; i++) coefficient += rows[row + i] * solution[i];
      weights[n] *= coefficient;
    }
    out.fill(0);
    for (let n = 0; n < nearest.length; n += 4) this.#addFour(out, n);
    return this.#order[nearest[0]];
  }

  /** Adds four neighbours' parts in one pass over `sum`. */
  #addFour(sum: Float64Array, first: number): void {
    const [a, b, c, d] = [0, 1, 2, 3].map((n) =>
      this.samples.values[this.#order[this.#nearest[first + n] ?? 0]]
    );
    const ofA = this.#weights[first];
    const ofB = this.#weights[first + 1];
    const ofC = this.#weights[first + 2];
    const ofD = this.#weights[first + 3];
    for (let i = 0; i < sum.length; i++) {
      sum[i] += (ofA * a[i] + ofB * b[i]) + (ofC * c[i] + ofD * d[i]);
    }
  }

  /** Searches outwards along the first axis, until the gap on that axis alone rules out a nearer sample. */
  #findNearest(point: Float64Array): void {
    const middle = countBelow(this.#firsts, point[0]);
    const stride = this.#nearest.length;
    this.#squares.fill(Infinity);
    // The two sides take turns, so that the nearest samples are met early and few are inserted later.
    for (let gap = 0, isOpen = true; isOpen; gap += stride) {
      const isOpenAbove = this.#scan(point, middle + gap, 1, stride);
      isOpen = this.#scan(point, middle - 1 - gap, -1, stride) || isOpenAbove;
    }
  }

  /** Looks at `count` samples from a place on. Says whether any further one in that direction could be nearer. */
  #scan(point: Float64Array, from: number, direction: number, count: number): boolean {
    const points = this.#points;
    const nearest = this.#nearest;
    const squares = this.#squares;
    const { length } = this.#firsts;
    const last = nearest.length - 1;
    for (let sample = from, left = count; left > 0; sample += direction, left--) {
      if (sample < 0 || sample >= length) return false;
      const at = sample * point.length;
      let square = (points[at] - point[0]) * (points[at] - point[0]);
      if (!(square < squares[last])) return false;
      for (let i = 1; i < point.length; i++) {
        square += (points[at + i] - point[i]) * (points[at + i] - point[i]);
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
    return true;
  }
}
