/** Planes through the margin. In many dimensions, least squares finds a direction far better than the mean of some failures does. */
import { DenseLu } from "../../base/numbers/dense.ts";
import { cosine, dot, norm, type Point, scaled, sum, type Trial, weightedMean } from "./trials.ts";

/** A plane is fitted to so many trials for each coordinate, and to at least so many. */
const TRIALS = { each: 8, least: 100 };
/** It must explain this fraction of their margins' variance. */
const LEAST_EXPLAINED = 0.7;

/**
 * The point nearest the centre at which the margin is zero, by a plane through the trials that lie most in the
 * direction of some `failures`. Undefined if the margin is no plane there.
 */
export function nearestOnPlane(
  failures: Point[],
  trials: Trial[],
  marginOf: (trial: Trial) => number,
): Point | undefined {
  let towards: Point | undefined = weightedMean(failures, failures.map(() => 1));
  const count = Math.max(TRIALS.least, TRIALS.each * towards.length);
  const known = trials.filter(({ margins }) => margins);
  let explained = 0;
  // The second fit has the better choice of trials.
  for (let fit = 0; fit < 2 && towards; fit++) {
    const chosen: Trial[] = known.map((trial) => ({
      trial,
      likeness: cosine(trial.point, towards!),
    }))
      .sort((a, b) => b.likeness - a.likeness).slice(0, count).map(({ trial }) => trial);
    if (chosen.length < 2 * (towards.length + 1)) return undefined;
    const plane = fitPlane(chosen.map(({ point }) => point), chosen.map(marginOf));
    const nearest: Point = scaled(plane.slopes, -plane.atCentre / norm(plane.slopes) ** 2);
    towards = plane.atCentre > 0 && nearest.every(Number.isFinite) ? nearest : undefined;
    explained = plane.explained;
  }
  return explained >= LEAST_EXPLAINED ? towards : undefined;
}

function fitPlane(
  points: Point[],
  values: number[],
): { slopes: Point; atCentre: number; explained: number } {
  const size = points[0].length + 1;
  const normal = new DenseLu(size);
  const { entries } = normal;
  const solution = new Float64Array(size);
  const row = new Float64Array(size).fill(1);
  points.forEach((point, n) => {
    row.set(point);
    for (let i = 0; i < size; i++) {
      solution[i] += values[n] * row[i];
      for (let j = 0; j <= i; j++) entries[i * size + j] += row[i] * row[j];
    }
  });
  for (let i = 0; i < size; i++) {
    for (let j = 0; j < i; j++) entries[j * size + i] = entries[i * size + j];
  }
  normal.factor();
  normal.solve(solution);
  const slopes = solution.slice(0, -1);
  const atCentre = solution[size - 1];
  const mean = sum(values) / values.length;
  const left = sum(points.map((point, n) => (values[n] - atCentre - dot(slopes, point)) ** 2));
  return {
    slopes,
    atCentre,
    explained: 1 - left / sum(values.map((value) => (value - mean) ** 2)),
  };
}
