import { compileJs } from "../../problem/graph/emit_js.ts";
import { positionAxes } from "../../problem/language/position.ts";
import type { Problem } from "../../problem/language/problem.ts";
import {
  type SimulationColumns,
  simulationColumns,
} from "../../problem/language/simulation_columns.ts";
import { type Ellipse, fitEllipse } from "./ellipse.ts";
import { convergedRows, inputsAt, type Runs } from "./runs.ts";

/** How the true flights kept to one of the vehicle's constraints. */
export interface FlownLimit {
  name: string;
  /** The number of runs that exceeded the constraint by more than `limit_tolerance`. */
  exceeded: number;
  /** The highest excess relative to the limit, negative for a margin, and the run that had it. */
  worst: number | null;
  worst_run: number | null;
}

export interface GuidanceStatistics {
  /** Counts of plans over all runs, including the first plans. */
  plans: number;
  failed_plans: number;
  relaxed_plans: number;
  /** `limits` and `touchdown` cover only the runs whose first plan converged. */
  limits: FlownLimit[];
  /** The scatter of the final horizontal position, relative to its target where there is one. */
  touchdown: (Ellipse & { axes: string[] }) | null;
}

export function guidanceStatistics(problem: Problem, runs: Runs): GuidanceStatistics | undefined {
  const columns = simulationColumns(problem);
  if (columns === undefined) return undefined;
  const total = (name: string): number => runs.columns.get(name)!.reduce((a, b) => a + b, 0);
  const rows = convergedRows(runs);
  const { axes, ends } = touchdowns(problem, runs, columns);
  const ellipse = axes.length === 2 ? fitEllipse(ends[0], ends[1]) : null;
  return {
    plans: total(columns.plans),
    failed_plans: total(columns.failedPlans),
    relaxed_plans: total(columns.relaxedPlans),
    limits: [...columns.excesses].map(([name, column]) => {
      const excess = runs.columns.get(column)!;
      const worst = rows.reduce((a, b) => excess[b] > excess[a] || isNaN(excess[a]) ? b : a, -1);
      const isKnown = Number.isFinite(excess[worst]);
      return {
        name,
        exceeded: rows.filter((row) => excess[row] > problem.settings.fast.limit_tolerance).length,
        worst: isKnown ? excess[worst] : null,
        worst_run: isKnown ? runs.columns.get("run")![worst] : null,
      };
    }),
    touchdown: ellipse && { axes, ...ellipse },
  };
}

/** The ends of the converged runs in the two horizontal entries of the position, less their targets. */
export function touchdowns(
  problem: Problem,
  runs: Runs,
  { finals }: SimulationColumns,
): { axes: string[]; ends: Float64Array[] } {
  const states = positionAxes(problem).slice(0, 2).map((i) => problem.states[i])
    .filter(({ isDesign }) => !isDesign);
  const targetsOf = compileJs(states.map(({ final }) => final ?? problem.graph.zero));
  const columns = states.map(({ name }) => runs.columns.get(finals.get(name)!)!);
  const rows = convergedRows(runs).filter((row) => columns.every((one) => isFinite(one[row])));
  const ends = states.map(() => new Float64Array(rows.length));
  const targets = new Float64Array(2);
  rows.forEach((row, i) => {
    targetsOf(targets, inputsAt(problem, runs, row));
    ends.forEach((end, axis) => end[i] = columns[axis][row] - targets[axis]);
  });
  return { axes: states.map(({ name }) => name), ends };
}
