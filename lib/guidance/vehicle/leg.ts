import { packed } from "../../base/numbers/buffers.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import type { GuidancePlan } from "./plan.ts";

/** How far a true flight has come. */
export interface FlightProgress {
  /** The problem's own `point`: the true states, the controls, the time and the functionals. */
  point: Float64Array;
  /** The last phase that has begun, or -1. */
  phase: number;
  /** The place along the plan, and the `point` that the plan has there. */
  place: number;
  reference: Float64Array;
  /** For each of the vehicle's constraints so far: its highest excess, its lowest, its limit and its largest term. */
  highest: Float64Array;
  lowest: Float64Array;
  limit: Float64Array;
  term: Float64Array;
  /** For each table: how far the flight has gone beyond its grid. */
  offGrid: Float64Array;
  /** Whether `until` has ended the flight, or a value that is not finite. */
  hasEnded: boolean;
}

/** The part of a flight between two plans. */
export interface Leg {
  /** The case's own, hidden ones too. */
  parameters: Float64Array;
  plan: GuidancePlan;
  /** The standard normal numbers that navigation has drawn. */
  noise: Float64Array;
  progress: FlightProgress;
  /** The place along the plan at which the leg ends. */
  end: number;
  /** The time from one point of the path to the next. */
  spacing: number;
}

export interface FlownLeg {
  progress: FlightProgress;
  /** The states, the controls, the time and the phase at some of its steps, one after the other. */
  path: Float64Array;
}

/** A flight that is about to follow a plan from its first node. `point` is the vehicle's. */
export function progressAtStart(
  { constraints, tables }: ControlProblem,
  point: Float64Array,
  plan: GuidancePlan,
): FlightProgress {
  const [offGrid, highest, lowest, limit, term] = packed([
    tables.all.size,
    ...Array(4).fill(constraints.length),
  ]);
  return {
    point,
    phase: -1,
    place: 0,
    reference: referenceAtStart(plan),
    highest: highest.fill(-Infinity),
    lowest: lowest.fill(Infinity),
    limit,
    term,
    offGrid,
    hasEnded: false,
  };
}

/** The same flight, as it takes up a new plan. */
export function onNewPlan(progress: FlightProgress, plan: GuidancePlan): FlightProgress {
  return { ...progress, place: 0, reference: referenceAtStart(plan) };
}

/** The planned `point` at a plan's first node. It has the time where a node has the dilation. */
export function referenceAtStart({ nodes: [node], startTime }: GuidancePlan): Float64Array {
  return node.with(-1, startTime);
}
