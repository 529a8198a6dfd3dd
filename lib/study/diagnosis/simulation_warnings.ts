/** What is legal under `simulate`, but does not do what it seems to. */
import type { Problem } from "../../problem/language/problem.ts";
import type { Method } from "../../problem/language/settings.ts";
import { simulationOf } from "../../problem/language/simulation.ts";

export function sharedNoiseWarnings(problem: Problem): string[] {
  return (simulationOf(problem)?.sharedNoise ?? []).map((state) => {
    const sigmas = problem.states.filter(({ group }) => group === state).map(() => "sigma");
    return `The navigation of ${state} adds one and the same draw to all its entries, since noise has the size of its argument. For independent errors, write noise([${
      sigmas.join(", ")
    }]).`;
  });
}

/** `set` holds the entries that --set has changed. */
export function simulationNotes(problem: Problem, method: Method, set: string[]): string[] {
  const simulation = simulationOf(problem);
  const shown = set.filter((one) => simulation?.hidden.includes(one));
  return [
    shown.length > 0 &&
    `--set changes the nominal value of ${
      shown.join(", ")
    }, so the planner knows it, hidden or not. To give a value to the vehicle alone, write --sweep ${
      shown[0]
    }=VALUE.`,
    method === "paper" && simulation?.times.replan &&
    "--method paper makes the first plan of each run. Plans in flight are made by the fast method.",
  ].filter((note) => typeof note === "string");
}
