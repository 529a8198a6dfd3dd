import type { Problem } from "../problem/problem.ts";
import { liftFinalNorms, liftNorms } from "./epigraph.ts";
import { liftFinalPenalties } from "./final_penalties.ts";
import { asWritten } from "./formulation.ts";
import { buildSystem, type System } from "./system.ts";

/** The problem with auxiliary variables for its norms and final penalties, if it has any. */
export function liftedSystem(problem: Problem): System | undefined {
  const formulation = asWritten(problem);
  for (const lift of [liftNorms, liftFinalPenalties, liftFinalNorms]) lift(problem, formulation);
  const { auxiliaryStates, auxiliaryControls } = formulation;
  return auxiliaryStates.length + auxiliaryControls.length > 0
    ? buildSystem(problem, formulation)
    : undefined;
}
