import { meshOf } from "../../problem/language/mesh.ts";
import type { Problem } from "../../problem/language/problem.ts";
import type { Trajectory } from "../formulation/system.ts";

/** The time at each node. The dilation is linear between nodes, so the trapezoidal rule is exact. */
export function nodeTimes(problem: Problem, points: Trajectory): number[] {
  const { phaseOf, counts } = meshOf(problem, points.length);
  let time = 0;
  return points.map((point, k) =>
    time += phaseOf[k] !== phaseOf[k - 1]
      ? 0
      : (points[k - 1][point.length - 1] + point[point.length - 1]) / (2 * (counts[phaseOf[k]] - 1))
  );
}

export function phaseDurations(problem: Problem, points: Trajectory): number[] {
  const { firsts, counts } = meshOf(problem, points.length), times = nodeTimes(problem, points);
  return firsts.map((first, p) => times[first + counts[p] - 1] - times[first]);
}

/** For each phase, its share of the time. */
export function timeShares(problem: Problem, points: Trajectory): number[] {
  if (problem.phases.length === 1) return [1];
  const durations = phaseDurations(problem, points), whole = durations.reduce((a, b) => a + b);
  return durations.map((duration) => duration / whole);
}

/** A trajectory's nodes, phase by phase. */
export function byPhase(problem: Problem, points: Trajectory): Trajectory[] {
  if (problem.phases.length === 1) return [points];
  const { firsts, counts } = meshOf(problem, points.length);
  return firsts.map((first, p) => points.slice(first, first + counts[p]));
}

/** A trajectory on another number of nodes, by straight lines between its own. */
export function regridded(problem: Problem, points: Trajectory, nodes: number): Trajectory {
  const { counts } = meshOf(problem, nodes);
  return byPhase(problem, points).flatMap((own, p) =>
    Array.from({ length: counts[p] }, (_, k) => {
      const place = k * (own.length - 1) / (counts[p] - 1),
        at = Math.min(Math.floor(place), own.length - 2);
      return own[at].map((value, i) => value + (place - at) * (own[at + 1][i] - value));
    })
  );
}

/** A trajectory at `count` even times of each phase, by straight lines. The time takes the dilation's place. */
export function atEvenTimes(problem: Problem, points: Trajectory, count: number): Trajectory {
  const times = nodeTimes(problem, points);
  return byPhase(problem, points.map((point, k) => point.with(-1, times[k]))).flatMap((own) => {
    const timeOf = (k: number): number => own.at(k)!.at(-1)!;
    return Array.from({ length: count }, (_, n) => {
      const time = timeOf(0) + n / (count - 1) * (timeOf(-1) - timeOf(0));
      const at = own.slice(0, -1).findLastIndex((_, k) => k === 0 || timeOf(k) <= time);
      const along = (time - timeOf(at)) / (timeOf(at + 1) - timeOf(at)) || 0;
      return own[at].map((value, i) => value + along * (own[at + 1][i] - value));
    });
  });
}
