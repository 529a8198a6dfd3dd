/**
 * How a case ended.
 *
 * - `converged`: the solver's test and the flight check both passed.
 * - `iteration_limit`: the solver's test had not passed when its iterations ran out.
 * - `infeasible`: the iterates settled with something unmet. A local finding, not a proof.
 * - `unverified`: the solver's test passed, and the flight check did not.
 * - `numerical_error`: a value was not finite.
 */
export type Status = typeof STATUSES[number];
export const STATUSES = [
  "converged",
  "iteration_limit",
  "infeasible",
  "unverified",
  "numerical_error",
] as const;
