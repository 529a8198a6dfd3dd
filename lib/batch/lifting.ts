import { asWritten } from "../model/form.ts";
import { liftKinks } from "../model/kinks.ts";
import { liftMisses } from "../model/misses.ts";
import { buildSystem, type System } from "../model/system.ts";
import type { Problem } from "../problem/problem.ts";
import { firstTrials, solveFromGuess, typicalCase } from "./pilot.ts";

/** The problem with its kinks and final misses lifted, unless it does better as it is written. */
export async function chooseSystem(problem: Problem, signal?: AbortSignal): Promise<System> {
  const plain = buildSystem(problem), form = asWritten(problem);
  liftKinks(problem, form);
  liftMisses(problem, form);
  if (form.hiddenStates.length + form.hiddenControls.length === 0) return plain;
  const lifted = buildSystem(problem, form), parameters = typicalCase(problem);
  const written = await solveFromGuess(firstTrials(plain, signal), parameters);
  if (written.status !== "converged") return lifted;
  const found = await solveFromGuess(firstTrials(lifted, signal), parameters);
  if (found.status !== "converged") return plain;
  const loss = (found.flight.results[0] - written.flight.results[0]) * (problem.maximize ? -1 : 1);
  return loss > problem.settings.check.terminal_tolerance * found.survey.cost ? plain : lifted;
}
