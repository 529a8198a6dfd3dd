import { allocatedRows } from "../../base/numbers/buffers.ts";
import type { AttemptResult } from "../../solver/attempts/result.ts";
import type { System } from "../../transcription/formulation/system.ts";
import { nodeTimes } from "../../transcription/mesh/times.ts";
import type { FeedbackTuning, GuidancePlan } from "../vehicle/plan.ts";
import { counterparts } from "./rest_of_plan.ts";

/** The trajectory that guidance follows: a flight's first plan, or one that was made in flight. */
export interface Plan {
  /** The system that `result` solves: the whole problem, its remainder, or the remainder's relaxation. */
  system: System;
  result: AttemptResult;
  /** The level of relaxation, or 0 for none. */
  level: number;
  /** A relaxed plan's total violation of final values and state limits, relative to their sizes. */
  shortfall: number;
  /** The planner's parameters, without those that the remainder adds. */
  parameters: Float64Array;
  /** The phase in which it begins, and the time of each node, from the start of the flight. */
  phase: number;
  times: number[];
  /** The fraction of that phase's normalised time in the first plan that this plan covers. */
  fractionLeft: number;
  /** The flight's first plan, which gives all later ones their scales, tolerances and design values. */
  first: AttemptResult;
}

export function firstPlan(system: System, parameters: Float64Array, result: AttemptResult): Plan {
  return {
    system,
    result,
    level: 0,
    shortfall: 0,
    parameters,
    phase: 0,
    times: nodeTimes(result.points),
    fractionLeft: 1,
    first: result,
  };
}

/** A plan in the form that a vehicle flies. `whole` is the system of the whole flight, which first plans solve. */
export function handedOver(
  whole: System,
  plan: Plan,
  number: number,
  tunings: FeedbackTuning[] = [],
): GuidancePlan {
  const { parameters, phase, times, result: { points: { mesh }, isByInterval } } = plan;
  return {
    number,
    parameters,
    phase,
    mesh,
    times,
    nodes: nodesOfPlan(whole, plan),
    isByInterval,
    tunings,
  };
}

/** For each node of a plan: the `whole` problem's states, its controls, and the dilation. */
export function nodesOfPlan(whole: System, { system, result, first }: Plan): Float64Array[] {
  const own = counterparts(whole, system);
  const places = userPlaces(whole);
  const nodes = allocatedRows(result.points.length, places.length);
  for (let i = 0; i < places.length; i++) {
    const place = own[places[i]];
    // A plan in flight has no design values of its own.
    for (let k = 0; k < nodes.length; k++) {
      nodes[k][i] = place < 0 ? first.points[0][places[i]] : result.points[k][place];
    }
  }
  return nodes;
}

/** The indices in a system's node of the problem's states, its controls, and the dilation. */
export function userPlaces({ problem, states, variables }: System): number[] {
  const controls = problem.controls.map((_, j) => states + j);
  return [...problem.states.keys(), ...controls, variables.length - 1];
}
