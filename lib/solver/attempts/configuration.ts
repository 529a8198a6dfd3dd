import { buildProblem, type Origin } from "../../problem/derived/origin.ts";
import { withEvenNodes } from "../../problem/language/control_problem.ts";
import { liftedSystem } from "../../transcription/formulation/lifting.ts";
import { buildSystem, type System } from "../../transcription/formulation/system.ts";

/** A problem and its formulation, as plain data. Every thread builds the same system from it. */
export interface Configuration {
  origin: Origin;
  /** Whether norms and final penalties get auxiliary variables, where there are any. */
  isLifted: boolean;
  /** For a problem with triggers: each phase's duration divided by its guess, for `withEvenNodes`. */
  stretches?: number[];
  /** Whether solutions are verified interval by interval. */
  isUnstable: boolean;
}

export function systemOf({ origin, isLifted, stretches }: Configuration): System {
  const problem = withEvenNodes(buildProblem(origin), stretches);
  return (isLifted ? liftedSystem(problem) : undefined) ?? buildSystem(problem);
}
