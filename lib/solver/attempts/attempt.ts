/** An attempt is one run of one method on one case. All its values are in the user's units. */
import type { InteriorPointJob } from "../../methods/interior_point/stages.ts";
import type { Trajectory } from "../../transcription/mesh/times.ts";
import type { Scaling } from "../../transcription/model/model.ts";

export type Attempt = ScpAttempt | InteriorPointAttempt;

/** A run of sequential convex programming, on a back end. */
export interface ScpAttempt {
  /**
   * - `warm`, `cold`: the fast method, from a nearby solution or from a guess.
   * - `further`: the fast method again, from where an attempt ended or from the rest of a plan.
   * - `paper`: the paper's method.
   */
  kind: "warm" | "cold" | "further" | "paper";
  guess: Trajectory;
  scaling: Scaling;
  /** The multipliers of the defects and the proximal weight, from an earlier solution. */
  duals?: Float64Array;
  weight?: number;
  /** The active path constraints of a solution in the same scales, as the back end gave them. */
  slots?: Float64Array;
  steps: number;
  toleranceFactor: number;
  penaltyFactor?: number;
  maxIterations: number;
  maxInnerIterations: number;
}

/** A run of the interior-point solver, in f64. What is left out is found from the guess, or taken from the settings. */
export interface InteriorPointAttempt
  extends
    Pick<InteriorPointJob, "start" | "knownMinimum">,
    Partial<
      Pick<InteriorPointJob, "scaling" | "steps" | "samples" | "tolerance" | "maxIterations">
    > {
  kind: "interior_point";
  guess: Trajectory | NumberedGuess;
}

/** One of the perturbations of the problem's own guess, on so many nodes. */
export interface NumberedGuess {
  number: number;
  nodes: number;
  /** A solution's scales, which size the perturbation of the states. */
  scales?: number[];
}

/** The parts into which the interior-point solver's samples cut an interval, at first and at most. */
export const CONSTRAINT_SAMPLES = { first: 8, most: 64 };

/** An attempt that is only made in case it does better is given up after this many iterations. */
export const PATIENCE = 100;

/** Two solutions are unlike if one of their scales differs by this factor. */
export const UNLIKE = 5;
