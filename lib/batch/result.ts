import { meshOf } from "../problem/mesh.ts";
import { hasPhases } from "../problem/problem.ts";
import { iterationsOf } from "../strategy/solve_result.ts";
import type { Status } from "../strategy/status.ts";
import type { System } from "../transcription/system.ts";
import { nodeTimes } from "../transcription/times.ts";
import type { SolvedCase } from "./batch.ts";

/** What became of one case. The figures come from the flight check, also if it did not converge. */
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
}

/** The names in a trajectory after `t`, each with its place in a system's point. */
export function trajectoryColumns(
  { problem, states, variables }: System,
): [name: string, place: number][] {
  const controls = problem.controls.map((_, i) => states + i);
  return [...problem.states.keys(), ...controls, variables.length - 1]
    .map((place) => [variables[place].name, place]);
}

export function toResult(
  system: System,
  { run, label, parameters, best, history }: SolvedCase,
): CaseResult {
  const { problem } = system, { varied, outputs } = problem, { flight, check, points } = best;
  const offGrid = [...system.problem.names.tables.all.keys()].map((
    name,
    i,
  ) => [name, flight.offGrid[i]]);
  return {
    run,
    ...(label === undefined ? {} : { label }),
    parameters: Object.fromEntries(varied.map((name, i) => [name, parameters[i]])),
    status: best.status,
    scpIterations: iterationsOf(history),
    innerIterations: history.reduce((sum, { innerIterations }) => sum + innerIterations, 0),
    cost: flight.results[0],
    finalTime: flight.finalTime,
    outputs: Object.fromEntries(outputs.map(({ name }, i) => [name, flight.results[1 + i]])),
    terminalMiss: check.terminalMiss,
    maxViolation: check.maxViolation,
    worstConstraint: check.worst,
    ...(offGrid.length > 0 && { offGrid: Object.fromEntries(offGrid) }),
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
