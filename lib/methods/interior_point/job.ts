/** What the interior-point solver is given, and what it finds. */
import type { Trajectory } from "../../transcription/mesh/times.ts";
import type { AutoScaling } from "../../transcription/scaling/auto_scaler.ts";
import type { Progress } from "../scp/backend.ts";
import type { Grid } from "./program.ts";
import type { ViolationMinimum } from "./violation_minimum.ts";

export interface InteriorPointJob extends Omit<Grid, "mesh"> {
  parameters: Float64Array;
  guess: Trajectory;
  /** The scales to begin with. */
  scaling: AutoScaling;
  /**
   * The kind of guess: `rough` may be anything, `near` is close to a solution, and `least_violation` is as feasible as
   * another method could make it.
   */
  start: "rough" | "near" | "least_violation";
  /** The tolerance on the Lagrangian's gradient, relative to the cost. */
  tolerance: number;
  maxIterations: number;
  /** A local minimum of the violation from an earlier search. Reaching it again confirms infeasibility. */
  knownMinimum?: ViolationMinimum;
  /** For each of the problem's constraints, the excess that it may have, if that is known. */
  allowed: (number | undefined)[];
  /** Whether to integrate by the implicit method from the start. */
  isStiff?: boolean;
  /** Whether the dilation is held about constant in each phase, so that the nodes stay where the mesh has them. */
  holdsNodes?: boolean;
  /** With split triggers and a rough guess: whether to stop at the solution without them. */
  ignoresTriggers?: boolean;
  /** The `sizeFactors` of a solution nearby. */
  sizeFactors?: number[][];
  /** The problem's states with which an accurate flight of each interval arrives at its end. */
  arrivals(points: Trajectory): Float64Array[];
}

export interface InteriorPointSolution {
  outcome: number;
  points: Trajectory;
  /** The Runge-Kutta steps of a typical interval, and whether they are implicit. */
  steps: number;
  isStiff: boolean;
  /** Whether it needs more steps or finer defects than a back end has, or an algebraic equality bends between the nodes. */
  isBeyondBackEnds: boolean;
  /** For each phase and state: the least fraction of its scale that a defect was held to. */
  sizeFactors: number[][];
  isUnbounded: boolean;
  /** The intervals that have as many steps as they may. */
  unresolved: number[];
  /** See `limitPrices`. */
  prices: number[];
  scaling: AutoScaling;
  /** The multipliers of the defects, interval after interval, in the user's units. */
  duals: Float64Array;
  /** For an infeasible case: the limits or the final value at fault, the likeliest first. */
  faults: string[];
  /** Each iteration, with `cost` in the user's units and μ as its `weight`. */
  history: Progress[];
}
