import { countBelow } from "../../base/numbers/sorted.ts";
import { studentQuantile } from "../../problem/sampling/special.ts";
import { rankAbove } from "./binomial.ts";

export const CONFIDENCE = 0.95;
/** The fraction of all cases that a tolerance bound covers. */
export const COVERAGE = 0.95;
/** The percentiles at which a normal distribution is three sigmas from its mean. */
export const THREE_SIGMA = [0.135, 99.865];
/** With fewer runs, less than one is expected beyond a three-sigma percentile. */
export const RUNS_FOR_THREE_SIGMA = Math.ceil(100 / THREE_SIGMA[0]);
/** The reported percentiles. Programs may read them from summary.json by index, so a new one goes last. */
export const PERCENTS = [1, 5, 50, 95, 99, ...THREE_SIGMA];

/** Null stands for a figure that there are too few runs for. */
type Figure = number | null;
export type Interval = [low: Figure, high: Figure];

/**
 * The distribution of one result. Intervals have 95% confidence. Only `tolerance` speaks of all
 * cases; the other figures are of those that have a value.
 */
export interface Description {
  count: number;
  /** The runs that have no value. Each counts as beyond every tolerance bound. */
  missing: number;
  mean: Figure;
  mean_interval: Interval;
  std: Figure;
  min: Figure;
  max: Figure;
  percentiles: { percent: number; value: Figure; interval: Interval }[];
  /** With 95% confidence, 95% of all cases lie above `lower`; below `upper`; within `two_sided`. */
  tolerance: { lower: Figure; upper: Figure; two_sided: Interval };
}

const figure = (value: number | undefined): Figure => Number.isFinite(value) ? value! : null;

/** The mean with Student's interval, and the standard deviation. */
export function describeMean(
  values: Float64Array,
): Pick<Description, "mean" | "mean_interval" | "std"> {
  const n = values.length;
  const mean = values.reduce((sum, value) => sum + (value - values[0]), 0) / n + values[0];
  const std = n < 2
    ? NaN
    : Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (n - 1));
  const margin = n < 2 ? NaN : studentQuantile((1 + CONFIDENCE) / 2, n - 1) * std / Math.sqrt(n);
  return {
    mean: figure(mean),
    mean_interval: [figure(mean - margin), figure(mean + margin)],
    std: figure(std),
  };
}

export function describe(values: ArrayLike<number>, missing: number = 0): Description {
  const sorted = new Float64Array(values).sort();
  const n = sorted.length;
  const side = (1 + CONFIDENCE) / 2;
  const fromBottom = (rank: number): Figure => figure(sorted[rank - 1]);
  const fromTop = (rank: number): Figure => figure(sorted[n - rank]);
  const covering = rankAbove(n + missing, COVERAGE, CONFIDENCE);
  // Wilks: an interval covers as much as a one-sided bound with the same number of runs left out.
  const outer = Math.floor((n + 1 - covering) / 2);
  return {
    count: n,
    missing,
    ...describeMean(sorted),
    min: fromBottom(1),
    max: fromTop(1),
    percentiles: PERCENTS.map((percent) => ({
      percent,
      value: THREE_SIGMA.includes(percent) && n < RUNS_FOR_THREE_SIGMA
        ? null
        : figure(percentile(sorted, percent)),
      interval: [
        fromTop(rankAbove(n, 1 - percent / 100, side)),
        fromBottom(rankAbove(n, percent / 100, side)),
      ],
    })),
    tolerance: {
      lower: fromTop(covering),
      upper: fromBottom(covering),
      two_sided: [fromBottom(outer), fromTop(outer)],
    },
  };
}

/** Whether the values differ by more than rounding error. Those of a fixed final time, for example, do not. */
export function hasSpread({ min, max }: Pick<Description, "min" | "max">): boolean {
  return min !== null && max !== null && max - min > 1e-9 * Math.max(-min, max);
}

/** Linear between order statistics, as NumPy and R do by default. */
function percentile(sorted: Float64Array, percent: number): number {
  const at = (sorted.length - 1) * percent / 100;
  const below = Math.floor(at);
  return sorted[below] + (at - below) * (sorted[Math.ceil(at)] - sorted[below]);
}

/** Ranks minus their mean. Tied values get their average rank. */
export function centredRanks(values: Float64Array): Float64Array {
  // A sort with a comparison function takes several times as long as this does.
  const sorted = values.toSorted();
  const ranks = new Float64Array(values.length);
  for (let first = 0, end = 1; first < sorted.length; first = end++) {
    while (end < sorted.length && sorted[end] === sorted[first]) end++;
    ranks[first] = (first + end - sorted.length) / 2;
  }
  return values.map((value) => ranks[countBelow(sorted, value)]);
}

/** Spearman's coefficient, from two sets of centred ranks. Null if either does not vary. */
export function rankCorrelation(a: Float64Array, b: Float64Array): Figure {
  const dot = (x: Float64Array, y: Float64Array): number => {
    let sum = 0;
    for (let i = 0; i < x.length; i++) sum += x[i] * y[i];
    return sum;
  };
  return a.length < 3 ? null : figure(dot(a, b) / Math.sqrt(dot(a, a) * dot(b, b)));
}
