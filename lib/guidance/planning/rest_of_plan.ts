import type { SolveResult } from "../../solver/attempts/result.ts";
import type { Guesser } from "../../transcription/formulation/guess.ts";
import type { System, Trajectory } from "../../transcription/formulation/system.ts";

/** A solution of one of the systems that guidance plans with. */
export interface Planned {
  system: System;
  result: SolveResult;
}

/** For each variable of one system, the place of the same one in another, or -1. */
export function counterparts(system: System, other: System): number[] {
  const [own, others] = [system, other].map(({ variables, states, firstQuadrature, problem }) => {
    // Auxiliary variables are numbered as they were added, and states first.
    const added = firstQuadrature - problem.states.length,
      firstSlack = states + problem.controls.length;
    return variables.map(({ name }, i) => {
      if (i >= problem.states.length && i < firstQuadrature) {
        return `state ${i - problem.states.length} of ${added}`;
      }
      if (!name.startsWith("auxiliary ")) return name;
      return `control ${i - firstSlack}`;
    });
  });
  return own.map((key) => others.indexOf(key));
}

/**
 * The rest of a plan from a `place` on, spread over all the nodes of the guesser's system. It is moved to
 * the new `start` by an offset that fades towards the end.
 */
export function restOfPlan(
  guesser: Guesser,
  parameters: Float64Array,
  last: Planned,
  place: number,
  start: Float64Array,
): { guess: Trajectory; duals: Float64Array } {
  const { system } = guesser, { points, duals: old } = last.result, intervals = points.length - 1;
  const from = counterparts(system, last.system), shareLeft = 1 - place / intervals;
  const guess = guesser.straight(parameters);
  guess.forEach((point, k) => {
    const [before, along] = between(place + k * shareLeft, points.length);
    from.forEach((j, i) => {
      if (j >= 0) {
        point[i] = points[before][j] + along * (points[before + 1][j] - points[before][j]);
      }
    });
    point[point.length - 1] *= shareLeft;
  });
  const offsets = start.map((value, i) => value - guess[0][i]);
  guess.forEach((point, k) => offsets.forEach((one, i) => point[i] += one * (1 - k / intervals)));
  // The dual of an interval's defect is the costate at its end, whatever the grid.
  const duals = new Float64Array(intervals * system.states), width = old.length / intervals;
  for (let k = 0; k < intervals && width === last.system.states; k++) {
    const [before, along] = between(Math.max(0, place + (k + 1) * shareLeft - 1), intervals);
    for (let i = 0; i < system.states; i++) {
      const at = before * width + from[i];
      if (from[i] >= 0) {
        duals[k * system.states + i] = old[at] + along * (old[at + width] - old[at]);
      }
    }
  }
  return { guess: guesser.completed(parameters, guess), duals };
}

/** The one of `count` points that a place follows, and its share of the way to the next. */
function between(place: number, count: number): [before: number, along: number] {
  const before = Math.min(Math.floor(place), count - 2);
  return [before, place - before];
}
