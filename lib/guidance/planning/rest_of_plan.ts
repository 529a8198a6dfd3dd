import type { AttemptResult } from "../../solver/attempts/result.ts";
import type { Guesser } from "../../transcription/formulation/guess.ts";
import type { System } from "../../transcription/formulation/system.ts";
import { locate } from "../../transcription/mesh/mesh.ts";
import type { Trajectory } from "../../transcription/mesh/times.ts";

const known = new WeakMap<System, WeakMap<System, number[]>>();

/** For each variable of `system`, its index in `other`, or -1. */
export function counterparts(system: System, other: System): number[] {
  if (!known.has(system)) known.set(system, new WeakMap());
  const found = known.get(system)!;
  if (!found.has(other)) {
    const others = keysOf(other);
    found.set(other, keysOf(system).map((key) => others.indexOf(key)));
  }
  return found.get(other)!;
}

/** A key for each variable that is the same in related systems. Auxiliary variables are keyed by order. */
function keysOf({ variables, states, firstQuadrature, problem }: System): string[] {
  const added = firstQuadrature - problem.states.length;
  return variables.map(({ name }, i) => {
    if (i >= problem.states.length && i < firstQuadrature) {
      return `state ${i - problem.states.length} of ${added}`;
    }
    return name.startsWith("auxiliary ") ? `control ${i - states - problem.controls.length}` : name;
  });
}

/** A solution, and a place in it: one of its own phases, and the normalised time within that. */
export interface RestOf {
  system: System;
  result: AttemptResult;
  phase: number;
  from: number;
}

/**
 * A re-plan's guess: the rest of the last solution, resampled onto all nodes of the guesser's system. It is shifted to the new `start` by an offset that falls
 * linearly to zero at the end of the phase.
 */
export function restOfPlan(
  guesser: Guesser,
  parameters: Float64Array,
  last: RestOf,
  start: Float64Array,
): { guess: Trajectory; duals: Float64Array } {
  const { system } = guesser;
  const { points, duals: oldDuals } = last.result;
  const same = counterparts(system, last.system);
  const guess = guesser.straight(parameters);
  const { places, phaseOf } = guess.mesh;
  const located = places.map((place, k) =>
    locate(
      points.mesh,
      last.phase + phaseOf[k],
      phaseOf[k] === 0 ? last.from + place * (1 - last.from) : place,
    )
  );
  guess.forEach((point, k) => {
    const [before, along] = located[k];
    same.forEach((j, i) => {
      if (j >= 0) {
        point[i] = points[before][j] + along * (points[before + 1][j] - points[before][j]);
      }
    });
    if (phaseOf[k] === 0) point[point.length - 1] *= 1 - last.from;
  });
  const offsets = start.map((value, i) => value - guess[0][i]);
  guess.forEach((point, k) =>
    phaseOf[k] === 0 && offsets.forEach((one, i) => point[i] += one * (1 - places[k]))
  );

  // A defect's dual is the costate at its interval's end on any mesh, so duals can be interpolated.
  const duals = new Float64Array((guess.length - 1) * system.states);
  const width = oldDuals.length / (points.length - 1);
  for (let k = 1; k < guess.length && width === last.system.states; k++) {
    const [interval, along] = located[k];
    for (let i = 0; i < system.states; i++) {
      if (same[i] < 0) continue;
      const atEnd = oldDuals[interval * width + same[i]];
      const atStart = oldDuals[Math.max(0, interval - 1) * width + same[i]];
      duals[(k - 1) * system.states + i] = atStart + along * (atEnd - atStart);
    }
  }
  return { guess: guesser.completed(parameters, guess), duals };
}
