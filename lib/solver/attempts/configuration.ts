import { buildProblem, type Origin } from "../../problem/derived/origin.ts";
import { withEvenNodes } from "../../problem/language/control_problem.ts";
import { liftedSystem } from "../../transcription/formulation/lifting.ts";
import { buildSystem, type System } from "../../transcription/formulation/system.ts";

/** How a problem is put to the solver, as plain data. Every thread builds the same system from it. */
export interface Configuration {
  origin: Origin;
  /** Whether norms and final penalties get auxiliary variables, where there are any. */
  isLifted: boolean;
  /** What `withEvenNodes` is given, if the problem has triggers. */
  stretches?: number[];
}

export function systemOf({ origin, isLifted, stretches }: Configuration): System {
  const problem = withEvenNodes(buildProblem(origin), stretches);
  return (isLifted ? liftedSystem(problem) : undefined) ?? buildSystem(problem);
}
