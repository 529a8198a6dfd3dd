import { Planner } from "../../guidance/planning/planner.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { simulationColumns } from "../../problem/language/simulation_columns.ts";
import type { SolveRecords } from "../audit/audit.ts";
import { sampleOf, type StudyDesign } from "../cases/design.ts";
import { inputsAt, type Runs } from "../statistics/runs.ts";

/** Rebuilds the solver's inputs and cost for each stored run. Without `simulate` they are the run's own. */
export function solveRecordsOf(problem: Problem, design: StudyDesign, runs: Runs): SolveRecords {
  const planner = Planner.of(problem);
  const numbers = runs.columns.get("run")!;
  return {
    problem: planner?.problem ?? problem,
    costs: runs.columns.get(simulationColumns(problem)?.plannedCost ?? "cost")!,
    parametersAt(row): Float64Array {
      const run = numbers[row];
      const parameters = inputsAt(problem, runs, row);
      const one = { run, parameters, seed: design.seed, sample: sampleOf(design.sweep, run) };
      return planner?.parametersOf(one) ?? parameters;
    },
  };
}
