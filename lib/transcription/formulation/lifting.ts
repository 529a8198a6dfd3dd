import type { ControlProblem } from "../../problem/language/control_problem.ts";
import { liftFinalNorms, liftNorms } from "./epigraph.ts";
import { liftFinalPenalties } from "./final_penalties.ts";
import { asWritten } from "./localise.ts";
import { buildSystem, type System } from "./system.ts";

/** The problem with auxiliary variables for its norms and final penalties, if it has any. */
export function liftedSystem(problem: ControlProblem): System | undefined {
  const formulation = asWritten(problem);
  const count = (): number =>
    formulation.auxiliaryStates.length + formulation.auxiliaryControls.length;
  const before = count();
  for (const lift of [liftNorms, liftFinalPenalties, liftFinalNorms]) lift(problem, formulation);
  return count() > before ? buildSystem(problem, formulation) : undefined;
}
