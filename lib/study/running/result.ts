import type { TrueFlight } from "../../guidance/loop/true_flight.ts";
import { meshOf } from "../../problem/language/mesh.ts";
import { hasPhases, type Problem } from "../../problem/language/problem.ts";
import type { Brief } from "../../solver/attempts/result.ts";
import type { Status } from "../../solver/attempts/status.ts";
import type { System } from "../../transcription/formulation/system.ts";
import { nodeTimes } from "../../transcription/mesh/times.ts";
import type { Prepared, SolvedCase } from "./batch.ts";

/**
 * What became of one case. The figures come from the flight check, also if it did not converge. Under
 * `simulate`, the cost, the final time and the outputs are those of the true flight, and the rest is the
 * first plan's.
 */
export interface CaseResult {
  run: number;
  /** What the table of cases calls it, if it has labels or run numbers of its own. */
  label?: string;
  /** The entries that vary, such as `r_init[0]`. */
  parameters: Record<string, number>;
  status: Status;
  /** Over all attempts at the case; with several starts, those of the start that was kept. */
  scpIterations: number;
  innerIterations: number;
  /** The objective as it was written. */
  cost: number;
  finalTime: number;
  outputs: Record<string, number>;
  /** The largest miss of a final value, as a share of its state's size. */
  terminalMiss: number;
  /** The largest excess over a limit, as a share of the limit. */
  maxViolation: number;
  /** The constraint nearest its limit, or the constraint or final value at fault. */
  worstConstraint: string;
  /** If there are tables: how far the flight went beyond each one's grid, as a share of its span. */
  offGrid?: Record<string, number>;
  /** The value at each node of `t`, of each entry of the states and controls, and of `dilation`. */
  trajectory: Record<string, number[]>;
  /** If there are phases: the name of each node's. */
  phases?: string[];
  /** Under `simulate`: the plans that were made, with the first, and those of them that failed. */
  plans?: number;
  failedPlans?: number;
  flown?: FlownResult;
}

/** What else is known of a true flight. */
export interface FlownResult {
  /** The plans that could not meet a final value or a limit on the states, and came as near as they could. */
  relaxedPlans: number;
  /** The first plan's cost. */
  plannedCost: number;
  /** For each of the vehicle's constraints: its highest excess, as a share of the limit. A margin is negative. */
  excesses: Record<string, number>;
  /** The values of `t`, the states and the controls at 65 points, from the start to the very end. */
  path: Record<string, number[]>;
  /** If there are phases: the name of each point's. */
  phases?: string[];
}

/** The names in a trajectory after `t`, each with its place in a system's point. */
export function trajectoryColumns(
  { problem, states, variables }: System,
): [name: string, place: number][] {
  const controls = problem.controls.map((_, i) => states + i);
  return [...problem.states.keys(), ...controls, variables.length - 1]
    .map((place) => [variables[place].name, place]);
}

/** All that a line of runs.csv needs. Few runs are asked for their trajectory, which takes longer than the rest. */
export type CaseRow = Omit<CaseResult, "trajectory" | "phases">;

export function toRow(
  { problem }: Pick<Prepared, "problem">,
  { run, label, parameters, brief, flown }: SolvedCase,
): CaseRow {
  const { varied, outputs, names: { tables } } = problem;
  const flight = flown ?? brief;
  const row: CaseRow = {
    run,
    parameters: recordOf(varied, parameters),
    status: brief.status,
    scpIterations: brief.iterations,
    innerIterations: brief.innerIterations,
    cost: flight.results[0],
    finalTime: flight.finalTime,
    outputs: recordOf(outputs.map(({ name }) => name), flight.results, 1),
    terminalMiss: brief.terminalMiss,
    maxViolation: brief.maxViolation,
    worstConstraint: brief.worst,
  };
  if (label !== undefined) row.label = label;
  if (tables.all.size > 0) row.offGrid = recordOf([...tables.all.keys()], flight.offGrid);
  return flown ? { ...row, ...guidedResult(problem, brief, flown) } : row;
}

export function toResult(
  { system, problem }: Pick<Prepared, "system" | "problem">,
  solved: SolvedCase,
): CaseResult {
  const { points } = solved.whole().best;
  return {
    ...toRow({ problem }, solved),
    ...(hasPhases(problem) &&
      { phases: meshOf(problem, points.length).phaseOf.map((p) => problem.phases[p].name) }),
    trajectory: Object.fromEntries([
      ["t", nodeTimes(system.problem, points)],
      ...trajectoryColumns(system).map((
        [name, place],
      ) => [name, points.map((point) => point[place])]),
    ]),
  };
}

function recordOf(
  names: readonly string[],
  values: Float64Array,
  first: number = 0,
): Record<string, number> {
  const record: Record<string, number> = {};
  for (let i = 0; i < names.length; i++) record[names[i]] = values[first + i];
  return record;
}

function guidedResult(
  problem: Problem,
  first: Brief,
  { replans, excesses, path }: TrueFlight,
): Pick<CaseResult, "plans" | "failedPlans" | "flown"> {
  const count = (outcome: string): number =>
    replans.filter((one) => one.outcome === outcome).length;
  const names = [...[...problem.states, ...problem.controls].map(({ name }) => name), "t"];
  return {
    plans: 1 + replans.length,
    failedPlans: count("failed") + (first.status === "converged" ? 0 : 1),
    flown: {
      relaxedPlans: count("relaxed"),
      plannedCost: first.results[0],
      excesses,
      path: Object.fromEntries(names.map((name, i) => [name, path.map((point) => point[i])])),
      ...(hasPhases(problem) &&
        { phases: path.map((point) => problem.phases[point.at(-1)!].name) }),
    },
  };
}
