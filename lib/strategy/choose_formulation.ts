import type { Problem } from "../problem/problem.ts";
import { liftNorms } from "../transcription/epigraph.ts";
import { liftFinalPenalties } from "../transcription/final_penalties.ts";
import { asWritten } from "../transcription/formulation.ts";
import { buildSystem, type System } from "../transcription/system.ts";
import { firstRunner, solveFromGuess, typicalCase } from "./nominal_solution.ts";

/** The problem with its kinks and final misses lifted, unless it does better as it is written. */
export async function chooseSystem(problem: Problem, signal?: AbortSignal): Promise<System> {
  const plain = buildSystem(problem), form = asWritten(problem);
  liftNorms(problem, form);
  liftFinalPenalties(problem, form);
  if (form.auxiliaryStates.length + form.auxiliaryControls.length === 0) return plain;
  const lifted = buildSystem(problem, form), parameters = typicalCase(problem);
  const written = await solveFromGuess(firstRunner(plain, signal), parameters);
  if (written.status !== "converged") return lifted;
  const found = await solveFromGuess(firstRunner(lifted, signal), parameters);
  if (found.status !== "converged") return plain;
  const loss = (found.flight.results[0] - written.flight.results[0]) * (problem.maximize ? -1 : 1);
  return loss > problem.settings.check.terminal_tolerance * found.autoScaling.cost ? plain : lifted;
}
