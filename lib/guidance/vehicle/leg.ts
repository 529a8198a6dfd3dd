import { packed } from "../../base/numbers/buffers.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import type { GuidancePlan } from "./plan.ts";

/** The state of a true flight so far. */
export interface FlightProgress {
  /** The problem's own `point`: the true states, the controls, the time and the functionals. */
  point: Float64Array;
  /** The last phase that has begun, or -1. */
  phase: number;
  /** The position along the plan, in intervals, and the planned `point` there. */
  place: number;
  reference: Float64Array;
  /** For each vehicle constraint so far: its highest and lowest excess, its limit and its largest term. */
  highest: Float64Array;
  lowest: Float64Array;
  limit: Float64Array;
  term: Float64Array;
  /** For each table: how far the flight has gone beyond its grid. */
  offGrid: Float64Array;
  /** Whether the flight has been ended by `until`, or by a value that is not finite. */
  hasEnded: boolean;
}

/** The part of a flight between two plans. */
export interface Leg {
  /** The case's true parameters, including the hidden ones. */
  parameters: Float64Array;
  plan: GuidancePlan;
  /** The standard normal numbers that navigation has drawn. */
  noise: Float64Array;
  progress: FlightProgress;
  /** The place along the plan at which the leg ends. */
  end: number;
  /** The time between recorded points of the path. */
  spacing: number;
}

export interface FlownLeg {
  progress: FlightProgress;
  /** The recorded points, concatenated. Each holds the states, the controls, the time and the phase. */
  path: Float64Array;
}

/** The progress of a flight at its plan's first node. `point` is the true vehicle's. */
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

/** The progress of a flight as it switches to a new plan. */
export function onNewPlan(progress: FlightProgress, plan: GuidancePlan): FlightProgress {
  return { ...progress, place: 0, reference: referenceAtStart(plan) };
}

/** The planned `point` at a plan's first node: that node, with the time in place of the dilation. */
export function referenceAtStart({ nodes: [node], startTime }: GuidancePlan): Float64Array {
  return node.with(-1, startTime);
}
