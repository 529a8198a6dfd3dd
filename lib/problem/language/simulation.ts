/** The `simulate` key: the true vehicle, and what guidance knows and sees of it. */
import { LIMITS } from "../../limits.ts";
import { isConstant, type Node } from "../graph/graph.ts";
import { evaluate } from "../graph/walk.ts";
import { nodesOf } from "./constraints.ts";
import type { ControlProblem } from "./control_problem.ts";
import { entriesOf, entryNames, type SimulationDefinition } from "./definition.ts";
import {
  compileEnds,
  compileEvents,
  compileUntil,
  entriesSetBy,
  type FlightEvent,
  parameterEntries,
} from "./events.ts";
import {
  compileFeedback,
  compileNavigation,
  type FeedbackModel,
  type NavigationModel,
} from "./feedback_keys.ts";
import { InFlight } from "./in_flight.ts";
import type { Names } from "./names.ts";
import { compileProblem, type Problem } from "./problem.ts";
import { isSimulation } from "./solved_for.ts";
import {
  type Assignment,
  compileOwnStarts,
  compileProcesses,
  compileStops,
  type Process,
  type Stop,
} from "./true_vehicle.ts";
import { VehicleSource } from "./vehicle_source.ts";

/** A process is held for this fraction of its correlation time. The variance of its integral is then 0.02% high. */
export const PROCESS_STEP = 1 / 20;

/** A vehicle that can fly a planner's plans. Its expression nodes belong to the vehicle's graph. */
export interface VehicleModel extends Pick<NavigationModel, "seen" | "noise"> {
  /** The problem with the true equations and limits. Its `varied` are the first of the planner's. */
  vehicle: ControlProblem;
  /** The vehicle's entry of `point` for each of the planner's states, its controls and the time. */
  places: number[];
  /** The entries of parameters that the planner takes at their nominal values. */
  hidden: string[];
  /** The parameters that no case gives, each after those that it reads. They hold until an event sets them. */
  derived: Assignment[];
  ownStarts: Assignment[];
  stops: Stop[];
  processes: Process[];
  feedback?: FeedbackModel;
  /** Whether anything reads the plan's states. */
  readsPlan: boolean;
  events: FlightEvent[];
  /** A phase, or the flight, ends when its expression is zero or below. */
  ends: (Node | undefined)[];
  until?: Node;
}

/** A compiled `simulate`. */
export interface Simulation extends VehicleModel, NavigationModel {
  vehicle: Problem;
  /** The entries of parameters that events set. */
  changing: string[];
  times: Partial<Record<"period" | "replan" | "latency" | "overtime", Node>>;
}

const compiled = new WeakMap<Names, Simulation>();

/** Checks and compiles a problem's `simulate`, if it has one. */
export function simulationOf(problem: Problem): Simulation | undefined {
  const { names, definition: { simulate } } = problem;
  if (simulate == null) return undefined;
  if (!compiled.has(names)) compiled.set(names, compileSimulation(problem, simulate));
  return compiled.get(names);
}

/** The values of the vehicle's `varied` as a flight begins, from a case's. With no `simulate` they are the problem's own. */
export function parametersAtStart(problem: Problem, given: Record<string, number>): Float64Array {
  const { vehicle = problem, derived = [] } = simulationOf(problem) ?? {};
  const parameters = Float64Array.from(vehicle.varied, (name) => given[name]);
  for (const { entry, value } of derived) [parameters[entry]] = evaluate([value], parameters);
  return parameters;
}

/** The vehicle that the planner takes for true, with or without a regulator. It has no results. */
export function plannersModel(planner: ControlProblem, hasGains: boolean): VehicleModel {
  const { graph, states, clock, phases } = planner;
  return {
    vehicle: { ...planner, objective: graph.zero, outputs: [] },
    places: Array.from({ length: clock.value + 1 }, (_, i) => i),
    seen: states.map((_, i) => graph.input("point", i)),
    feedback: hasGains ? { kind: "gains", errors: [], efforts: [] } : undefined,
    readsPlan: hasGains,
    ends: phases.map(() => undefined),
    noise: [],
    hidden: [],
    derived: [],
    ownStarts: [],
    stops: [],
    processes: [],
    events: [],
  };
}

function compileSimulation(problem: Problem, simulate: SimulationDefinition): Simulation {
  const parameters = parameterEntries(problem);
  const hidden = [simulate.hidden ?? []].flat().flatMap((name, i) =>
    parameters.get(name, ["simulate", "hidden", i])
  );
  const changing = [...new Set(entriesSetBy(problem, simulate))];
  const vehicle = compileProblem(
    new VehicleSource(problem.source, problem.definition),
    variedInFlight(problem, hidden, changing),
  );
  const { states, controls, varied, names } = vehicle;
  const own = states.length - problem.states.length;
  const places = [
    ...problem.states.map(({ isDesign }, i) => isDesign ? i + own : i),
    ...Array.from({ length: controls.length + 1 }, (_, j) => states.length + j),
  ];
  const flight = new InFlight(vehicle, places);
  checkEquations(flight, simulate);
  if (isSimulation(problem.definition)) checkSimulation(vehicle, simulate);
  const processes = compileProcesses(flight, simulate);
  const parts = {
    ownStarts: compileOwnStarts(flight, simulate),
    stops: compileStops(flight, simulate),
    ...compileNavigation(flight, problem, simulate),
    feedback: compileFeedback(flight, problem, simulate),
    events: compileEvents(flight, simulate),
    ends: compileEnds(flight, simulate),
    until: compileUntil(flight, simulate),
    times: compileTimes(flight, problem, simulate, processes),
  };
  const calls = [...names.calls.values()].flatMap((own) => [...own]);
  return {
    ...parts,
    vehicle,
    places,
    hidden,
    changing,
    processes,
    derived: [...names.replaced].map(([entry, value]) => ({ entry: varied.indexOf(entry), value }))
      .filter(({ entry }) => entry >= problem.varied.length),
    readsPlan: parts.feedback !== undefined || calls.some(({ name }) => name === "planned"),
  };
}

/**
 * The study's varied entries, then those that events set, and then the hidden ones that follow from any of
 * these, so that the planner can hold them nominal.
 */
function variedInFlight(problem: Problem, hidden: string[], changing: string[]): string[] {
  const varied = [...new Set([...problem.varied, ...changing])];
  const { names } = changing.length > 0 ? compileProblem(problem.source, varied) : problem;
  const following = [...problem.parameters.keys()].flatMap((name) => {
    const value = names.lookUp(name);
    return entryNames(name, value.length).filter((entry, i) =>
      hidden.includes(entry) && !isConstant(value[i])
    );
  });
  return [...new Set([...varied, ...following])];
}

/** Refuses what needs a plan, in a problem that is only flown. */
function checkSimulation(
  { source, constraints }: Problem,
  { feedback, replan, events }: SimulationDefinition,
): void {
  const condition = constraints.find(({ isPoint }) => isPoint);
  if (condition) {
    throw source.error(
      condition.path,
      "With no controls there is nothing to choose, so a condition at a point cannot be imposed. Make it a requirement on an output.",
    );
  }
  if (!feedback && replan == null && !entriesOf(events).some(([, event]) => event.replan)) return;
  throw source.error(
    ["simulate"],
    "With no controls there is no plan to track or to make again. Remove feedback and replan, and write the control law into dynamics.",
  );
}

/** Refuses `planned(...)` of what the plan does not have, in the vehicle's equations, limits and outputs. */
function checkEquations(flight: InFlight, { dynamics }: SimulationDefinition): void {
  const { names, phases, constraints, outputs, functionals } = flight.vehicle;
  for (const [state] of entriesOf(dynamics)) {
    const rates = phases.flatMap((phase) =>
      names.lookUp(state).map(({ value }) => phase.dynamics[value])
    );
    flight.checkPlanned(["simulate", "dynamics", state], rates);
  }
  for (const constraint of constraints) flight.checkPlanned(constraint.path, nodesOf(constraint));
  for (const { name, node } of outputs) {
    const along = functionals.readBy([node]).flatMap((one) => one.kind === "mark" ? [] : one.nodes);
    flight.checkPlanned(["outputs", name.replace(/\[\d+\]$/, "")], [node, ...along]);
  }
}

function compileTimes(
  flight: InFlight,
  problem: Problem,
  simulate: SimulationDefinition,
  processes: Process[],
): Simulation["times"] {
  const { names, source, time, graph } = flight.vehicle;
  const [duration] = names.numbers([time.guess]);
  const checkCount = (
    path: string[],
    step: Node,
    most: number,
    what: string,
    remedy: string,
  ): void => {
    if (duration / names.numbers([step])[0] <= most) return;
    throw source.error(
      ["simulate", ...path],
      `This makes more than ${most} ${what} in a flight of ${duration}. ${remedy}`,
    );
  };
  const times: Simulation["times"] = {};
  for (const key of ["period", "replan", "latency", "overtime"] as const) {
    if (simulate[key] == null) continue;
    const isPeriod = key === "period" || key === "replan";
    const [value] = names.fixed(["simulate", key], simulate[key], 1);
    if (isPeriod && !(names.numbers([value])[0] > 0)) {
      throw source.error(["simulate", key], "Give a period above zero, or null for none.");
    }
    [times[key]] = flight.amount(["simulate", key], simulate[key], 1, true);
  }
  if (isSimulation(problem.definition)) times.overtime ??= openEnd(flight.vehicle, simulate);
  if (times.replan) {
    checkCount(
      ["replan"],
      times.replan,
      LIMITS.plans,
      "plans",
      "Give a longer period, and use feedback between the plans.",
    );
  }
  if (times.period) {
    checkCount(["period"], times.period, LIMITS.cycles, "cycles", "Give a longer period.");
  }
  for (const { name, time } of processes) {
    checkCount(
      ["processes", name, "time"],
      graph.times(PROCESS_STEP, time),
      LIMITS.cycles,
      "steps of the process",
      "Give a longer time, and keep sigma² × time as it is.",
    );
  }
  return times;
}

/** How long a plain simulation waits for `until` after its guess of the time: up to the latest time that it may have. */
function openEnd(
  { graph, time, phases }: Problem,
  { until }: SimulationDefinition,
): Node | undefined {
  const { fixed, guess, max, dilation } = phases.at(-1)!.duration;
  if (until == null || fixed) return undefined;
  return time.max ? graph.sub(time.max, time.guess) : graph.sub(max ?? dilation[1], guess);
}
