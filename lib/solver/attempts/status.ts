/**
 * How a case ended.
 *
 * - `converged`: the solver's test and the flight check both passed.
 * - `iteration_limit`: the solver's test had not passed when its iterations ran out.
 * - `infeasible`: a fixed boundary value breaks a constraint, or the interior-point solver minimised the
 *   violation alone and some was left, or the paper's method settled with a large defect. A search is no proof.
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
