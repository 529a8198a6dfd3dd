import { packed } from "../../base/numbers/buffers.ts";
import type { AttemptResult } from "../../solver/attempts/result.ts";
import type { System } from "../../transcription/formulation/system.ts";
import { meshOf } from "../../transcription/mesh/mesh.ts";
import { nodeTimes, placeAfter } from "../../transcription/mesh/times.ts";
import { counterparts } from "./rest_of_plan.ts";

/** The trajectory that guidance follows: a flight's first plan, or one that was made in flight. */
export interface Plan {
  /** It is a solution of the whole problem, of its remainder, or of a relaxation of that. */
  system: System;
  result: AttemptResult;
  /** The level of that relaxation, or 0. */
  level: number;
  /** Whether it misses a final value or exceeds a limit on the states, by more than the tolerance. */
  fallsShort: boolean;
  /** The planner's, without those that a remainder adds. */
  parameters: Float64Array;
  startTime: number;
  endTime: number;
  /** The fraction of the first plan's normalised time that it covers. */
  fractionLeft: number;
  /** The flight's first plan, which gives all later ones their scales, tolerances and design values. */
  first: AttemptResult;
}

export function firstPlan(system: System, parameters: Float64Array, result: AttemptResult): Plan {
  return {
    system,
    result,
    level: 0,
    fallsShort: false,
    parameters,
    startTime: 0,
    endTime: nodeTimes(system.problem, result.points).at(-1)!,
    fractionLeft: 1,
    first: result,
  };
}

/** Where a plan of one phase is at a time, in intervals from its first node. */
export function placeAt({ system, result: { points }, startTime }: Plan, time: number): number {
  return placeAfter(meshOf(system.problem, points.length), points, time - startTime);
}

/** For each node of a plan: the `whole` problem's states, its controls, and the dilation. */
export function nodesOfPlan(whole: System, { system, result, first }: Plan): Float64Array[] {
  const own = counterparts(whole, system);
  const places = userPlaces(whole);
  const nodes = packed(result.points.map(() => places.length));
  // A plan in flight has no design values of its own.
  result.points.forEach((point, k) =>
    places.forEach((place, i) => nodes[k][i] = point[own[place]] ?? first.points[0][place])
  );
  return nodes;
}

/** Where a system's nodes hold the problem's states, its controls, and the dilation. */
export function userPlaces({ problem, states, variables }: System): number[] {
  const controls = problem.controls.map((_, j) => states + j);
  return [...problem.states.keys(), ...controls, variables.length - 1];
}
