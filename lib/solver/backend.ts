/** One solve, in the scaled variables of a model. */
export interface Job {
  /** What the model's functions read as `given`. */
  constants: Float64Array;
  /** The first trajectory, node after node. */
  guess: Float64Array;
  /** Runge-Kutta steps in each interval. */
  steps: number;
  /** Multiplies the tolerance on defects and the allowance between nodes. At most one. */
  strictness: number;
}

/** How a solve ended, by the solver's own test. Zero is kept for a solve that has not. */
export const OUTCOME = { converged: 1, iterationLimit: 2, infeasible: 3, numericalError: 4 } as const;

export interface Solution {
  outcome: number;
  iterations: number;
  innerIterations: number;
  trajectory: Float64Array;
}

/** Solves jobs of one model. Calls may overlap, and no job's solution depends on another job. */
export interface Backend {
  /** How many jobs it takes to keep it busy. */
  readonly appetite: number;
  solve(jobs: Job[]): Promise<Solution[]>;
  close(): void;
}
