import { targetedStates } from "../../flight/check/tolerances.ts";
import type { NextPlan } from "../../guidance/loop/external_loop.ts";
import type { TrueFlight } from "../../guidance/loop/true_flight.ts";
import { nodesOfPlan, userPlaces } from "../../guidance/planning/plan.ts";
import { hasPhases } from "../../problem/language/control_problem.ts";
import { type Problem, startTimeOf } from "../../problem/language/problem.ts";
import { simulationOf } from "../../problem/language/simulation.ts";
import { isSimulation } from "../../problem/language/solved_for.ts";
import type { Figures } from "../../solver/attempts/result.ts";
import type { Status } from "../../solver/attempts/status.ts";
import type { System } from "../../transcription/formulation/system.ts";
import { nodeTimes } from "../../transcription/mesh/times.ts";
import type { Prepared, SolvedCase } from "./batch.ts";

/**
 * The result of one case. The figures come from the flight check, even if the case did not converge. Under
 * `simulate`, the cost, the final time and the outputs are the true flight's, and the rest is the first
 * plan's.
 */
export interface CaseResult {
  run: number;
  /** The case's name in the table of cases, if that has labels or run numbers of its own. */
  label?: string;
  /** The entries that vary, such as `r_init[0]`. */
  parameters: Record<string, number>;
  status: Status;
  /** Iterations are summed over the case's attempts. With several starts, only the kept start counts. */
  scpIterations: number;
  innerIterations: number;
  /** The objective as it was written. */
  cost: number;
  finalTime: number;
  outputs: Record<string, number>;
  /** The largest miss of a final value, relative to its state's size. */
  terminalMiss: number;
  /** For each state with a fixed final value: the norm of its flown miss, in its own unit. */
  misses: Record<string, number>;
  /** The largest excess over a limit, relative to the limit. */
  maxViolation: number;
  /** The constraint nearest its limit, or the constraint or final value at fault. */
  worstConstraint: string;
  /** If there are tables: how far the flight went beyond each one's grid, relative to its span. */
  offGrid?: Record<string, number>;
  /** The value at each node of `t`, of each entry of the states and controls, and of `dilation`. A plain simulation has its flown path here. */
  trajectory: Record<string, number[]>;
  /** If there are phases: the name of each node's phase. */
  phases?: string[];
  /** Under `simulate`: the number of plans, including the first, and how many of them failed. */
  plans?: number;
  failedPlans?: number;
  flown?: FlownResult;
  /** From `replan`: whether the plan can be flown, but only minimises the violation of what it cannot meet. */
  relaxed?: boolean;
}

/** Further results of a true flight. */
export interface FlownResult {
  /** The number of plans that could not meet a final value or a state limit, and minimised the violation. */
  relaxedPlans: number;
  /** The first plan's cost. */
  plannedCost: number;
  /** For each of the vehicle's constraints: its highest excess, relative to the limit. A margin is negative. */
  excesses: Record<string, number>;
  /** The same in each constraint's own unit. */
  excessAmounts: Record<string, number>;
  /** Whether it met `until` and every phase's `ends`, where the problem has any. */
  reached?: boolean;
  /** When each event fired, or NaN. */
  eventTimes: Record<string, number>;
  /** The last value of each entry of the vehicle's states, and of each parameter that events set. */
  finals: Record<string, number>;
  /** The values of `t`, the vehicle's states and the controls at 65 points, from the start to the very end. */
  path: Record<string, number[]>;
  /** If there are phases: the name of each point's phase. */
  phases?: string[];
}

/** What stands for the constraint at fault, where a run fails because its true flight is not finite. */
export const TRUE_FLIGHT = "the true flight";

const columns = new WeakMap<System, [name: string, place: number][]>();

/** A trajectory's columns after `t`, each with its index in a system's point. */
export function trajectoryColumns(system: System): [name: string, place: number][] {
  if (!columns.has(system)) {
    columns.set(system, userPlaces(system).map((place) => [system.variables[place].name, place]));
  }
  return columns.get(system)!;
}

/** A result without its trajectory, which is slow to build and is needed for few runs. */
export type CaseRow = Omit<CaseResult, "trajectory" | "phases">;

export function toRow(
  { problem }: Pick<Prepared, "problem">,
  { run, label, parameters, solved: { figures }, flown }: Omit<
    SolvedCase,
    "seed" | "sample" | "known"
  >,
): CaseRow {
  const { varied, outputs, tables } = problem;
  const flight = flown ?? figures;
  const start = startTimeOf(problem, parameters);
  const row: CaseRow = {
    run,
    parameters: recordOf(varied, parameters),
    status: figures.status,
    scpIterations: figures.iterations,
    innerIterations: figures.innerIterations,
    cost: flight.results[0],
    finalTime: start + flight.finalTime,
    outputs: recordOf(outputs.map(({ name }) => name), flight.results, 1),
    terminalMiss: figures.terminalMiss,
    misses: recordOf(missedStates(problem), flight.misses),
    maxViolation: figures.maxViolation,
    worstConstraint: figures.worst,
  };
  if (label !== undefined) row.label = label;
  if (tables.all.size > 0) row.offGrid = recordOf([...tables.all.keys()], flight.offGrid);
  if (flown?.outcome === "not_finite" && row.status === "converged") {
    row.status = "numerical_error";
    row.worstConstraint = TRUE_FLIGHT;
  }
  return flown ? { ...row, ...guidedResult(problem, figures, flown, start) } : row;
}

export function toResult(
  { system, problem }: Pick<Prepared, "system" | "problem">,
  one: SolvedCase,
): CaseResult {
  const { points } = one.solved;
  const row = toRow({ problem }, one);
  if (isSimulation(problem.definition)) {
    return { ...row, trajectory: row.flown!.path, phases: row.flown!.phases };
  }
  const start = startTimeOf(problem, one.parameters);
  const trajectory: CaseResult["trajectory"] = { t: nodeTimes(points).map((time) => start + time) };
  for (const [name, place] of trajectoryColumns(system)) {
    const values = trajectory[name] = new Array<number>(points.length);
    for (let k = 0; k < points.length; k++) values[k] = points[k][place];
  }
  const phases = hasPhases(problem) &&
    { phases: points.mesh.phaseOf.map((p) => problem.phases[p].name) };
  return Object.assign(row, phases, { trajectory });
}

/** A plan that was made in flight, as a result for the whole flight. */
export function replanResult(
  { system, problem }: Pick<Prepared, "system" | "problem">,
  { run, label, parameters }: Pick<CaseResult, "run" | "label" | "parameters">,
  { plan, solved, isFound, remainder }: NextPlan,
): CaseResult {
  const row = toRow({ problem }, { run, label, parameters: plan.parameters, solved });
  const nodes = nodesOfPlan(system, plan);
  return {
    ...row,
    parameters,
    misses: recordOf([...targetedStates(remainder).keys()], solved.figures.misses),
    finalTime: plan.times[0] + row.finalTime,
    relaxed: isFound && row.status !== "converged",
    ...(hasPhases(problem) &&
      { phases: plan.result.points.mesh.phaseOf.map((p) => problem.phases[plan.phase + p].name) }),
    trajectory: Object.fromEntries([
      ["t", plan.times.map((time) => startTimeOf(problem, plan.parameters) + time)],
      ...trajectoryColumns(system).map(([name], i) => [name, nodes.map((node) => node[i])]),
    ]),
  };
}

const targeted = new WeakMap<Problem["states"], string[]>();

/** The states that have a `.miss` column. */
export function missedStates(problem: Problem): string[] {
  if (!targeted.has(problem.states)) {
    targeted.set(problem.states, [...targetedStates(problem).keys()]);
  }
  return targeted.get(problem.states)!;
}

function recordOf(
  names: readonly string[],
  values: ArrayLike<number>,
  first: number = 0,
): Record<string, number> {
  const record: Record<string, number> = {};
  for (let i = 0; i < names.length; i++) record[names[i]] = values[first + i];
  return record;
}

function guidedResult(
  problem: Problem,
  first: Figures,
  { replans, excesses, amounts, path, outcome, eventTimes, finalState, parameters }: TrueFlight,
  start: number,
): Pick<CaseResult, "plans" | "failedPlans" | "flown"> {
  const count = (outcome: string): number =>
    replans.filter((one) => one.outcome === outcome).length;
  const { vehicle, events, changing, until, ends } = simulationOf(problem)!;
  const names = [...[...vehicle.states, ...vehicle.controls].map(({ name }) => name), "t"];
  return {
    plans: 1 + replans.length,
    failedPlans: count("failed") + (first.status === "converged" ? 0 : 1),
    flown: {
      relaxedPlans: count("relaxed"),
      plannedCost: first.results[0],
      excesses,
      excessAmounts: amounts,
      ...((until || ends.some(Boolean)) && { reached: outcome === "reached" }),
      eventTimes: recordOf(events.map(({ name }) => name), eventTimes.map((time) => start + time)),
      finals: {
        ...recordOf(vehicle.states.map(({ name }) => name), finalState),
        ...recordOf(changing, changing.map((entry) => parameters[vehicle.varied.indexOf(entry)])),
      },
      path: Object.fromEntries(
        names.map((name, i) => [name, path.map((point) => point[i] + (name === "t" ? start : 0))]),
      ),
      ...(hasPhases(problem) &&
        { phases: path.map((point) => problem.phases[point.at(-1)!].name) }),
    },
  };
}
