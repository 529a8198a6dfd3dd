import type { Companion } from "../../base/threads/service.ts";
import type { VectorCode } from "../../base/vectors/instance.ts";

/** The warm start that one solve passes on to a similar one, besides its trajectory. */
export interface DualState {
  /** The duals of the dynamics, interval after interval. */
  duals: Float64Array;
  /**
   * For each slot (path-constraint row) of each interval: its sample's index and its dual. Empty if unknown.
   */
  slots: Float64Array;
  /** The proximal weight. */
  weight: number;
}

/** One solve, in the scaled variables of a model. */
export interface Job {
  /** What the model's functions read as `given`. */
  constants: Float64Array;
  /** The initial guess, node after node. */
  guess: Float64Array;
  memory: DualState;
  /** The diagonal of W⁻¹, node after node, for the fast method's proximal term dᵀ W d. Empty for the identity. */
  inverseMetric: Float64Array;
  /** Runge-Kutta steps in each interval. */
  steps: number;
  /** Multiplies the tolerances on defects and subproblems, and the allowance between nodes. At most one. */
  toleranceFactor: number;
  /** Multiplies the fast method's penalty. At least one. */
  penaltyFactor: number;
  maxIterations: number;
  /** The most iterations of one subproblem. */
  maxInnerIterations: number;
}

/** How a solve ended, by the solver's own test. */
export const OUTCOME = {
  running: 0,
  converged: 1,
  iterationLimit: 2,
  /** From the fast method only a suspicion: the duals stayed at the penalty, which may just be too low. */
  infeasible: 3,
  numericalError: 4,
} as const;

/** The state of a solve after one SCP iteration, in scaled variables. */
export interface Progress {
  iteration: number;
  innerIterations: number;
  cost: number;
  /** The largest defect of the dynamics, or excess over a bound on time. */
  defect: number;
  /** The quantity that the method's stopping test compares with its tolerance. */
  stationarity: number;
  weight: number;
}

export interface Solution {
  outcome: number;
  iterations: number;
  innerIterations: number;
  trajectory: Float64Array;
  memory: DualState;
  /** Every iteration, from a back end that was opened with `trace`. */
  history?: Progress[];
}

/**
 * Solves jobs of one model. Overlapping calls may be solved together, but no job's solution depends on
 * another job.
 */
export interface Backend {
  /** How many jobs in flight keep the back end busy. */
  readonly capacity: number;
  /** A service of jobs and solutions, by which a worker can use this back end from its own thread. */
  readonly onWorkers?: Companion;
  /** The kernels, if they run on the processor's vectors. */
  readonly kernels?: VectorCode;
  solve(job: Job): Promise<Solution>;
  /** Runs `work`, and gives the device's own seconds in each stage meanwhile, if it can tell them. */
  timeStages?(work: () => Promise<unknown>): Promise<Record<string, number> | undefined>;
  /** Frees the back end's resources. Calls that are under way are rejected. */
  close(): void;
}
