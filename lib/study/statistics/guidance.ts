import { compileJs } from "../../problem/graph/emit_js.ts";
import { footprintAxes } from "../../problem/language/position.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { simulationOf } from "../../problem/language/simulation.ts";
import {
  type SimulationColumns,
  simulationColumns,
} from "../../problem/language/simulation_columns.ts";
import { TRUE_FLIGHT } from "../running/result.ts";
import { type Ellipse, fitEllipse } from "./ellipse.ts";
import { convergedRows, isConverged, type Runs } from "./runs.ts";

/** How the true flights kept to one of the vehicle's constraints. */
export interface FlownLimit {
  name: string;
  /** The number of runs that exceeded the constraint by more than its `tolerance`, or else `limit_tolerance`. */
  exceeded: number;
  /** The highest excess relative to the limit, negative for a margin, and the run that had it. */
  worst: number | null;
  worst_run: number | null;
  /** That run's excess in the constraint's own unit. Runs of an earlier release have none. */
  worst_amount?: number | null;
  unit?: string;
}

/** Some of a study's runs: how many, and the first few. */
export interface SomeRuns {
  count: number;
  runs: number[];
}

export interface GuidanceStatistics {
  /** Counts of plans over all runs, including the first plans. */
  plans: number;
  failed_plans: number;
  relaxed_plans: number;
  /** The runs with a plan in flight that failed, and those whose true flight was not finite. */
  with_failed_plans: SomeRuns;
  not_finite: SomeRuns;
  /** What follows covers only the runs that converged. These never met `until`, or a phase's `ends`. */
  never_reached: SomeRuns & { fail_requirements: boolean };
  /** These exceeded any of the `limits`. */
  beyond_limits: SomeRuns;
  limits: FlownLimit[];
  /** For each event, the number of runs in which it fired. */
  events: Record<string, number>;
  /** The scatter of the final horizontal position, relative to its target where there is one. It leaves out `never_reached`. */
  touchdown: (Ellipse & { axes: string[] }) | null;
}

/** `listed` is how many runs are named in each group. */
export function guidanceStatistics(
  problem: Problem,
  runs: Runs,
  listed: number,
): GuidanceStatistics | undefined {
  const columns = simulationColumns(problem);
  if (columns === undefined) return undefined;
  const column = (name: string): Float64Array => runs.columns.get(name)!;
  const total = (name: string): number => column(name).reduce((a, b) => a + b, 0);
  const some = (rows: Uint32Array): SomeRuns => ({
    count: rows.length,
    runs: Array.from(rows.subarray(0, listed), (row) => column("run")[row]),
  });
  const all = Uint32Array.from(runs.statuses.keys());
  const rows = convergedRows(runs);
  const isNotFinite = (row: number): boolean => runs.constraints[row] === TRUE_FLIGHT;
  const hasFirstPlan = (row: number): boolean => isConverged(runs, row) || isNotFinite(row);
  const { axes, ends } = touchdowns(problem, runs, columns);
  const ellipse = axes.length === 2 ? fitEllipse(ends[0], ends[1]) : null;
  const limits = [...columns.excesses.keys()].map((name) =>
    flownLimit(problem, runs, columns, name)
  );
  const beyond = new Set(limits.flatMap(({ exceeding }) => [...exceeding]));
  return {
    plans: total(columns.plans),
    failed_plans: total(columns.failedPlans),
    relaxed_plans: total(columns.relaxedPlans),
    with_failed_plans: some(
      all.filter((row) => column(columns.failedPlans)[row] > (hasFirstPlan(row) ? 0 : 1)),
    ),
    not_finite: some(all.filter(isNotFinite)),
    never_reached: {
      ...some(rows.filter((row) => isUnreached(runs, columns, row))),
      fail_requirements: columns.mustReach,
    },
    beyond_limits: some(rows.filter((row) => beyond.has(row))),
    limits: limits.map(({ limit }) => limit),
    events: Object.fromEntries(
      [...columns.eventTimes].map(([name, time]) => [
        name,
        rows.filter((row) => column(time)[row] >= 0).length,
      ]),
    ),
    touchdown: ellipse && { axes, ...ellipse },
  };
}

/** A run of an earlier release does not say, and counts as having reached its end. */
export function isUnreached(
  { columns }: Runs,
  { reached }: SimulationColumns,
  row: number,
): boolean {
  return reached !== undefined && columns.get(reached)![row] === 0;
}

/** Whether an excess, as a fraction of its limit and in its own unit, is above the stated `tolerance`, or else the solver's. */
export function isExceeded(
  { settings }: Problem,
  tolerance: number | undefined,
  excess: number,
  amount: number,
): boolean {
  return tolerance === undefined || isNaN(amount)
    ? excess > settings.fast.limit_tolerance
    : amount > tolerance;
}

function flownLimit(
  problem: Problem,
  runs: Runs,
  columns: SimulationColumns,
  name: string,
): { limit: FlownLimit; exceeding: Uint32Array } {
  const [excess, amount] = [columns.excesses, columns.amounts].map((own) =>
    runs.columns.get(own.get(name)!)!
  );
  const { tolerance } = simulationOf(problem)!.vehicle.constraints.find((one) =>
    one.name === name
  )!;
  const rows = convergedRows(runs);
  const exceeding = rows.filter((row) => isExceeded(problem, tolerance, excess[row], amount[row]));
  const worst = rows.reduce(
    (a, b) => (amount[b] - amount[a] || excess[b] - excess[a]) > 0 || isNaN(excess[a]) ? b : a,
    -1,
  );
  const known = (value: number): number | null => Number.isFinite(value) ? value : null;
  const limit = {
    name,
    exceeded: exceeding.length,
    worst: known(excess[worst]),
    worst_run: known(excess[worst]) === null ? null : runs.columns.get("run")![worst],
    worst_amount: known(amount[worst]),
    unit: problem.units.of(name),
  };
  return { limit, exceeding };
}

/** Where the converged runs that reached their end did so, in the two horizontal entries of the position, less their last targets. */
export function touchdowns(
  problem: Problem,
  runs: Runs,
  columns: SimulationColumns,
): { axes: string[]; ends: Float64Array[]; rows: Uint32Array } {
  const { vehicle } = simulationOf(problem)!;
  const states = footprintAxes(problem).filter((i) => !problem.states[i].isDesign).map((
    i,
  ) => vehicle.states[i]);
  const targetsOf = compileJs(states.map(({ final }) => final ?? vehicle.graph.zero));
  const finals = states.map(({ name }) => runs.columns.get(columns.finals.get(name)!)!);
  const rows = convergedRows(runs).filter((row) =>
    finals.every((one) => isFinite(one[row])) && !isUnreached(runs, columns, row)
  );
  const ends = states.map(() => new Float64Array(rows.length));
  const targets = new Float64Array(2);
  const parametersAt = vehicleParameters(problem, runs, columns.changed);
  rows.forEach((row, i) => {
    targetsOf(targets, parametersAt(row));
    ends.forEach((end, axis) => end[i] = finals[axis][row] - targets[axis]);
  });
  return { axes: states.map(({ name }) => name), ends, rows };
}

/** Gives the vehicle's parameters in a row: as the flight began, or with the columns of those that `changed`, as it ended. */
export function vehicleParameters(
  problem: Problem,
  runs: Runs,
  changed: Map<string, string> = new Map(),
): (row: number) => Float64Array {
  const { vehicle: { varied }, derived } = simulationOf(problem)!;
  const columns = varied.map((entry, i) =>
    runs.columns.get(changed.get(entry) ?? (i < problem.varied.length ? entry : ""))
  );
  const others = derived.filter(({ entry }) => !columns[entry]).map(({ entry, value }) => ({
    entry,
    compiled: compileJs([value]),
  }));
  return (row) => {
    const parameters = Float64Array.from(columns, (column) => column?.[row] ?? NaN);
    for (const { entry, compiled } of others) compiled(parameters.subarray(entry), parameters);
    return parameters;
  };
}
