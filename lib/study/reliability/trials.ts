/** What the searches for rare failures share. They work on points of standard normal coordinates, and know no solver. */
import { uniform } from "../../base/numbers/random.ts";
import { normalQuantile } from "../../problem/sampling/special.ts";

export type Point = Float64Array;

/** A point that has been tried. */
export interface Trial {
  point: Point;
  fails: boolean;
  /** For each comparison of the requirement, how far it is from failing. A run with no result has none. */
  margins?: ArrayLike<number>;
  /** Why a run has no result. */
  cause?: string;
}

/** Tries points, and keeps count. */
export interface Trials {
  readonly dimensions: number;
  readonly used: number;
  /** `task` is for the display of progress. */
  run(points: Point[], task: string): Promise<Trial[]>;
}

/** A sequence of random numbers that depends only on the seed, so that a search can be repeated to resume it. */
export class RandomStream {
  #count = 0;

  constructor(readonly seed: number) {}

  uniform(): number {
    // No parameter's or noise's key is negative.
    return uniform(this.seed, -1, this.#count++);
  }

  normal(): number {
    return normalQuantile(this.uniform());
  }

  point(dimensions: number, sigma: number = 1): Point {
    const point = new Float64Array(dimensions);
    for (let i = 0; i < dimensions; i++) point[i] = sigma * this.normal();
    return point;
  }
}

export function dot(a: Point, b: Point): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

export function norm(point: Point): number {
  return Math.sqrt(dot(point, point));
}

export function scaled(point: Point, factor: number): Point {
  return point.map((value) => factor * value);
}

export function cosine(a: Point, b: Point): number {
  return dot(a, b) / (norm(a) * norm(b)) || 0;
}

export function sum(values: Iterable<number>): number {
  let total = 0;
  for (const value of values) total += value;
  return total;
}

/** Kish's effective size of a weighted sample. */
export function effectiveSize(weights: number[]): number {
  return sum(weights) ** 2 / sum(weights.map((weight) => weight * weight)) || 0;
}

export function weightedMean(points: Point[], weights: number[]): Point {
  const total = sum(weights);
  const mean = new Float64Array(points[0].length);
  points.forEach((point, n) => {
    const weight = weights[n] / total;
    for (let i = 0; i < mean.length; i++) mean[i] += weight * point[i];
  });
  return mean;
}

/**
 * A mean of so many points, without most of its sampling error, which in many dimensions would ruin the importance
 * weights. It is drawn towards zero or towards a `guess`, whichever leaves less error. Entries that stand out from
 * that are kept, and the others are shrunk together (James and Stein).
 */
export function denoised(mean: Point, size: number, guess?: Point): Point {
  const threshold = Math.sqrt(2 * Math.log(mean.length + 1) / size);
  const shrunk = [scaled(mean, 0), ...guess ? [guess] : []].map((anchor) => {
    const small = mean.map((value, i) => value - anchor[i]).filter((gap) =>
      Math.abs(gap) < threshold
    );
    const factor = Math.max(0, 1 - small.length / size / dot(small, small)) || 0;
    return {
      freedom: mean.length - (1 - factor) * small.length,
      point: mean.map((value, i) =>
        Math.abs(value - anchor[i]) < threshold ? anchor[i] + factor * (value - anchor[i]) : value
      ),
    };
  });
  return shrunk.reduce((a, b) => b.freedom < a.freedom ? b : a).point;
}
