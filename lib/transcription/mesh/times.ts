import type { ControlProblem } from "../../problem/language/control_problem.ts";
import { locate, type Mesh, meshOf } from "./mesh.ts";

/** The variables of a system at each node, in the user's units. The last is the dilation. */
export type Trajectory = Float64Array[];

/** The time at each node. The dilation is linear between nodes, so the trapezoidal rule is exact. */
export function nodeTimes(problem: ControlProblem, points: Trajectory): number[] {
  const { densities } = meshOf(problem, points.length);
  let time = 0;
  return points.map((point, k) => {
    const dilation = point.length - 1;
    if (k > 0 && densities[k - 1] < Infinity) {
      time += (points[k - 1][dilation] + point[dilation]) / (2 * densities[k - 1]);
    }
    return time;
  });
}

export function phaseDurations(problem: ControlProblem, points: Trajectory): number[] {
  const { firsts, counts } = meshOf(problem, points.length);
  const times = nodeTimes(problem, points);
  return firsts.map((first, p) => times[first + counts[p] - 1] - times[first]);
}

/** For each phase, the fraction of the flight's time that it takes. */
export function timeFractions(problem: ControlProblem, points: Trajectory): number[] {
  if (problem.phases.length === 1) return [1];
  const durations = phaseDurations(problem, points);
  const whole = durations.reduce((a, b) => a + b);
  return durations.map((duration) => duration / whole);
}

/** A trajectory's nodes, phase by phase. */
export function byPhase(problem: ControlProblem, points: Trajectory): Trajectory[] {
  if (problem.phases.length === 1) return [points];
  const { firsts, counts } = meshOf(problem, points.length);
  return firsts.map((first, p) => points.slice(first, first + counts[p]));
}

/** A trajectory on another number of nodes, by straight lines between its own. */
export function regridded(problem: ControlProblem, points: Trajectory, nodes: number): Trajectory {
  const old = meshOf(problem, points.length);
  const { places, phaseOf } = meshOf(problem, nodes);
  return places.map((place, k) => {
    const [at, along] = locate(old, phaseOf[k], place);
    return points[at].map((value, i) => value + along * (points[at + 1][i] - value));
  });
}

/** A trajectory at `count` even times of each phase, by straight lines. The time takes the dilation's place. */
export function atEvenTimes(
  problem: ControlProblem,
  points: Trajectory,
  count: number,
): Trajectory {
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

/**
 * Where a trajectory of one phase is after some time, in intervals from its first node, or at its end.
 * With the dilations s₀ and s₁ at the ends of an interval of density d, the fraction a of it takes
 * (s₀ a + (s₁ − s₀) a² / 2) / d.
 */
export function placeAfter({ densities }: Mesh, points: Trajectory, time: number): number {
  for (let k = 0; k < densities.length; k++) {
    const s0 = points[k].at(-1)!;
    const s1 = points[k + 1].at(-1)!;
    const left = time * densities[k];
    if (left < (s0 + s1) / 2) {
      return k + (2 * left / (s0 + Math.sqrt(s0 * s0 + 2 * (s1 - s0) * left)) || 0);
    }
    time -= (s0 + s1) / (2 * densities[k]);
  }
  return densities.length;
}
