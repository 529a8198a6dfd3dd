/** What one solve can pass on to a similar one, besides its trajectory. */
export interface DualState {
  /** The duals of the dynamics, interval after interval. */
  duals: Float64Array;
  /** For each slot of each interval: its place among the samples, and its dual. Empty if none is known. */
  slots: Float64Array;
  /** The proximal weight. */
  weight: number;
}

/** One solve, in the scaled variables of a model. */
export interface Job {
  /** What the model's functions read as `given`. */
  constants: Float64Array;
  /** The first trajectory, node after node. */
  guess: Float64Array;
  memory: DualState;
  /** Runge-Kutta steps in each interval. */
  steps: number;
  /** Multiplies the tolerances on defects and subproblems, and the allowance between nodes. At most one. */
  toleranceFactor: number;
  /** Multiplies the fast method's penalty. At least one. */
  penaltyFactor: number;
  maxIterations: number;
  /** Of one subproblem. */
  maxInnerIterations: number;
}

/** The job's limit for a preconditioner that takes this share of the iterations. */
export function innerLimit({ maxInnerIterations }: Job, share: number): number {
  return Math.max(1, Math.round(share * maxInnerIterations));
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
  /** What the method's stopping test holds against its tolerance. */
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

/** Solves jobs of one model. It gathers calls that overlap into chunks, and no job's solution
 * depends on another job. */
export interface Backend {
  /** How many jobs it takes to keep it busy. That may change. */
  readonly capacity: number;
  solve(job: Job): Promise<Solution>;
  /** Frees what it holds. Calls that are under way are rejected. */
  close(): void;
}
