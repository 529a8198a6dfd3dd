import type { Problem } from "./problem.ts";
import { simulationOf } from "./simulation.ts";

/** The columns that `simulate` adds to runs.csv. */
export interface SimulationColumns {
  plans: string;
  failedPlans: string;
  relaxedPlans: string;
  plannedCost: string;
  /** By the entry of a state, and by the vehicle's path constraint. */
  finals: Map<string, string>;
  excesses: Map<string, string>;
  /** All the names above, in that order. */
  leading: string[];
  /** Present where the flight waits for `until` or for `ends`. */
  reached?: string;
  /** Whether a run that has not `reached` fails every requirement. It does unless its flight had no time to wait. */
  mustReach: boolean;
  /** By event; by the entry of a parameter that events set; and by constraint, for its excess in its own unit. */
  eventTimes: Map<string, string>;
  changed: Map<string, string>;
  amounts: Map<string, string>;
  /** All the names from `reached` on, which are the last columns of the file. */
  trailing: string[];
}

/**
 * A column whose name a parameter or an output has taken gets the prefix `simulate.`, which none can
 * have.
 */
export function simulationColumns(problem: Problem): SimulationColumns | undefined {
  const simulation = simulationOf(problem);
  if (simulation === undefined) return undefined;
  const { vehicle, processes, events, changing, until, ends, times } = simulation;
  const free = (name: string): string =>
    problem.parameters.has(name) || problem.outputs.some((output) => output.name === name)
      ? `simulate.${name}`
      : name;
  const suffixed = (names: string[], suffix: string): Map<string, string> =>
    new Map(names.map((name) => [name, `${name}.${suffix}`]));
  const own = ["plans", "failed_plans", "relaxed_plans", "planned_cost"].map(free);
  const [plans, failedPlans, relaxedPlans, plannedCost] = own;
  const states = vehicle.states.filter(({ isDesign, group }) =>
    !isDesign && !processes.some(({ name }) => name === group)
  );
  const limits = vehicle.constraints.filter(({ isPoint }) => !isPoint).map(({ name }) => name);
  const finals = suffixed(states.map(({ name }) => name), "final");
  const excesses = suffixed(limits, "excess");
  const reached = until || ends.some(Boolean) ? free("reached") : undefined;
  const eventTimes = suffixed(events.map(({ name }) => name), "time");
  const changed = suffixed(changing, "final");
  const amounts = suffixed(limits, "excess_amount");
  return {
    plans,
    failedPlans,
    relaxedPlans,
    plannedCost,
    finals,
    excesses,
    leading: [...own, ...finals.values(), ...excesses.values()],
    reached,
    mustReach: times.overtime !== undefined || ends.some(Boolean),
    eventTimes,
    changed,
    amounts,
    trailing: [
      ...reached ? [reached] : [],
      ...eventTimes.values(),
      ...changed.values(),
      ...amounts.values(),
    ],
  };
}
