import type { Problem } from "./problem.ts";
import { simulationOf } from "./simulation.ts";

/** The columns that `simulate` adds to runs.csv. */
export interface SimulationColumns {
  plans: string;
  failedPlans: string;
  relaxedPlans: string;
  plannedCost: string;
  /** Column names, keyed by state entry and by the vehicle's path constraint. */
  finals: Map<string, string>;
  excesses: Map<string, string>;
  /** All the column names, in the order of the fields above. */
  all: string[];
}

/**
 * A column whose name a parameter or an output has taken gets the prefix `simulate.`, which none can
 * have.
 */
export function simulationColumns(problem: Problem): SimulationColumns | undefined {
  const vehicle = simulationOf(problem)?.vehicle;
  if (vehicle === undefined) return undefined;
  const own = ["plans", "failed_plans", "relaxed_plans", "planned_cost"].map((name) =>
    problem.parameters.has(name) || problem.outputs.some((output) => output.name === name)
      ? `simulate.${name}`
      : name
  );
  const [plans, failedPlans, relaxedPlans, plannedCost] = own;
  const finals = new Map(
    vehicle.states.filter(({ isDesign }) => !isDesign).map(({ name }) => [name, `${name}.final`]),
  );
  const excesses = new Map(
    vehicle.constraints.filter(({ isPoint }) => !isPoint).map((
      { name },
    ) => [name, `${name}.excess`]),
  );
  const all = [...own, ...finals.values(), ...excesses.values()];
  return { plans, failedPlans, relaxedPlans, plannedCost, finals, excesses, all };
}
