/** What changed in a result from one study to another. */
import { studentQuantile } from "../../problem/sampling/special.ts";
import { CONFIDENCE, describeMean, type Interval } from "./describe.ts";
import { isConverged, type Runs } from "./runs.ts";

export interface Difference {
  /** The mean of B less A, with its 95% interval. */
  difference: number | null;
  interval: Interval;
  /** Whether it is taken run by run, over the runs that converged in both. `runs` counts those, or else the fewer of the two studies'. */
  paired: boolean;
  runs: number;
  /** The means of those same runs. */
  mean_a: number | null;
  mean_b: number | null;
}

/** A result in the converged runs, by the run's number. */
export function valuesByRun(runs: Runs, name: string): Map<number, number> {
  const [numbers, column] = ["run", name].map((key) => runs.columns.get(key)!);
  const values = new Map<number, number>();
  column.forEach((value, row) =>
    isConverged(runs, row) && Number.isFinite(value) && values.set(numbers[row], value)
  );
  return values;
}

/** The values of A and of B in each run that both have. */
export function pairsOf(
  a: Map<number, number>,
  b: Map<number, number>,
): [Float64Array, Float64Array] {
  const shared = [...a.keys().filter((run) => b.has(run))];
  return [
    Float64Array.from(shared, (run) => a.get(run)!),
    Float64Array.from(shared, (run) => b.get(run)!),
  ];
}

export function pairedDifference(a: Map<number, number>, b: Map<number, number>): Difference {
  const [before, after] = pairsOf(a, b);
  const { mean, mean_interval } = describeMean(after.map((value, i) => value - before[i]));
  return {
    difference: mean,
    interval: mean_interval,
    paired: true,
    runs: before.length,
    mean_a: describeMean(before).mean,
    mean_b: describeMean(after).mean,
  };
}

/** With Welch's interval, which lets the two variances differ. */
export function unpairedDifference(a: Map<number, number>, b: Map<number, number>): Difference {
  const [before, after] = [a, b].map((values) => describeMean(Float64Array.from(values.values())));
  const difference = before.mean === null || after.mean === null ? null : after.mean - before.mean;
  const [u, v] = [(before.std ?? NaN) ** 2 / a.size, (after.std ?? NaN) ** 2 / b.size];
  const freedom = (u + v) ** 2 / (u * u / (a.size - 1) + v * v / (b.size - 1));
  const margin = u + v > 0
    ? studentQuantile((1 + CONFIDENCE) / 2, Math.max(1, Math.floor(freedom))) * Math.sqrt(u + v)
    : u + v;
  return {
    difference,
    interval: difference === null || Number.isNaN(margin)
      ? [null, null]
      : [difference - margin, difference + margin],
    paired: false,
    runs: Math.min(a.size, b.size),
    mean_a: before.mean,
    mean_b: after.mean,
  };
}
