/** An attempt is one run of one method on one case. All its values are in the user's units. */
import type { InteriorPointJob } from "../../methods/interior_point/job.ts";
import type { Mesh } from "../../transcription/mesh/mesh.ts";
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
  /** See the job's field of this name. */
  inverseMetric?: Float64Array;
  steps: number;
  toleranceFactor: number;
  penaltyFactor?: number;
  maxIterations: number;
  maxInnerIterations: number;
}

/** A run of the interior-point solver, in f64. Omitted fields come from the guess or from the settings. */
export interface InteriorPointAttempt
  extends
    Pick<InteriorPointJob, "start" | "knownMinimum">,
    Partial<
      Pick<
        InteriorPointJob,
        | "scaling"
        | "steps"
        | "samples"
        | "tolerance"
        | "maxIterations"
        | "allowed"
        | "isStiff"
        | "holdsNodes"
        | "ignoresTriggers"
        | "sizeFactors"
      >
    > {
  kind: "interior_point";
  guess: Trajectory | NumberedGuess;
  /** Whether each interval lies wholly inside or outside each trigger, as in the guess, with a node on each edge. */
  isOnEdges?: boolean;
  /** Whether nodes of the guess are first moved to the sharp times of this case: see `withPins`. */
  movesNodes?: boolean;
}

/** One of the fixed, numbered perturbations of the problem's own guess. */
export interface NumberedGuess {
  number: number;
  mesh: Mesh;
  /** A solution's scales, which size the perturbation of the states. */
  scales?: number[];
}

/** Path-constraint samples per interval in the interior-point solver: at first, and after all refinements. */
export const CONSTRAINT_SAMPLES = { first: 8, most: 64 };

/** The iteration limit of a speculative attempt, which is made only in case it does better. */
export const SPECULATIVE_ITERATIONS = 100;

/** Two scalings are mismatched if any of their scales differ by this factor or more. */
export const SCALE_MISMATCH = 5;
