/** The `simulate` key: the true vehicle, and what guidance knows and sees of it. */
import { type InputError, suggest } from "../../errors.ts";
import { LIMITS } from "../../limits.ts";
import type { Node } from "../graph/graph.ts";
import { inOrder, pointsRead } from "../graph/walk.ts";
import { hasPhases } from "./control_problem.ts";
import { entriesOf, entryNames, type SimulationDefinition } from "./definition.ts";
import { compileComparison, compileExpression, type Scope } from "./expression.ts";
import { functionOf } from "./functionals.ts";
import type { Vector } from "./functions.ts";
import type { Names } from "./names.ts";
import { compileProblem, type Problem } from "./problem.ts";
import { objectLayer, type Path, Source } from "./source.ts";

/** A compiled `simulate`. Its expression nodes belong to the vehicle's graph. */
export interface Simulation {
  /** The problem with the true equations and limits. */
  vehicle: Problem;
  /** The entries of parameters that the planner takes at their nominal values. */
  hidden: string[];
  /** What guidance sees of each entry of the states. The graph's `weight` holds the noise. */
  seen: Node[];
  /** The states that have a `navigation`. */
  navigated: string[];
  /** For each standard normal number of the noise, the state that it is drawn for. */
  noise: string[];
  /** The vector states whose entries all read the same single noise draw. */
  sharedNoise: string[];
  feedback: boolean;
  period?: Node;
  /** The flight ends when this expression is zero or below. */
  until?: Node;
}

const compiled = new WeakMap<Names, Simulation>();

/** Checks and compiles a problem's `simulate`, if it has one. */
export function simulationOf(problem: Problem): Simulation | undefined {
  const { names, definition: { simulate } } = problem;
  if (simulate == null) return undefined;
  if (!compiled.has(names)) compiled.set(names, compileSimulation(problem, simulate));
  return compiled.get(names);
}

function compileSimulation(problem: Problem, simulate: SimulationDefinition): Simulation {
  const vehicle = compileProblem(new VehicleSource(problem, simulate), problem.varied);
  return {
    vehicle,
    hidden: hiddenEntries(problem, simulate),
    ...compileNavigation(vehicle, simulate),
    feedback: simulate.feedback ?? false,
    period: compilePeriod(vehicle, simulate),
    until: compileUntil(vehicle, simulate),
  };
}

/** The problem with the keys of `simulate` merged over its own. Errors point to where a key was written. */
class VehicleSource extends Source {
  #base?: Source;
  #replaced: Pick<SimulationDefinition, "dynamics" | "constraints">;

  constructor({ source, definition }: Problem, { dynamics, constraints }: SimulationDefinition) {
    const vehicle = structuredClone(definition);
    const phases = entriesOf(vehicle.phases);
    vehicle.dynamics = { ...vehicle.dynamics, ...dynamics };
    for (const [state] of entriesOf(dynamics)) {
      for (const [, phase] of phases) delete phase.dynamics?.[state];
    }
    // A vehicle limit replaces the planner's of the same name wherever that holds. A new one holds
    // throughout.
    for (const [name, limit] of entriesOf(constraints)) {
      const holders = [vehicle, ...phases.map(([, phase]) => phase)]
        .filter((holder) => holder.constraints?.[name] != null);
      for (const holder of holders.length > 0 ? holders : [vehicle]) {
        holder.constraints = { ...holder.constraints, [name]: limit };
      }
    }
    super([objectLayer(vehicle, "the vehicle")]);
    this.#base = source;
    this.#replaced = { dynamics, constraints };
  }

  override error(path: Path, message: string): InputError {
    const own = path[0] === "phases" ? path.slice(2) : path;
    const isReplaced = Reflect.get(this.#replaced, own[0])?.[own[1]] !== undefined;
    return this.#base!.error(isReplaced ? ["simulate", ...own] : path, message);
  }
}

function hiddenEntries(
  { parameters, source }: Problem,
  { hidden }: SimulationDefinition,
): string[] {
  const known = new Map([...parameters].flatMap(([name, { length }]): [string, string[]][] => {
    const entries = entryNames(name, length);
    return [[name, entries], ...entries.map((entry): [string, string[]] => [entry, [entry]])];
  }));
  return [hidden ?? []].flat().flatMap((name, i) => {
    if (known.has(name)) return known.get(name)!;
    throw source.error(
      ["simulate", "hidden", i],
      `There is no parameter "${name}". ${suggest(name, known.keys())}`,
    );
  });
}

function compileNavigation(
  { names, source, graph, states, controls }: Problem,
  { navigation }: SimulationDefinition,
): Pick<Simulation, "seen" | "navigated" | "noise" | "sharedNoise"> {
  const seen = states.map((_, i) => graph.input("point", i));
  const noise: string[] = [];
  const sharedNoise: string[] = [];
  const groups = Map.groupBy(
    states.keys().filter((i) => !states[i].isDesign),
    (i) => states[i].group,
  );
  for (const [state, expression] of entriesOf(navigation)) {
    const path = ["simulate", "navigation", state];
    const entries = groups.get(state);
    if (entries === undefined) {
      throw source.error(path, `Unknown state "${state}". ${suggest(state, groups.keys())}`);
    }
    // A draw's index decides its value, so calls of noise() are numbered from left to right.
    const draw = (sigma: Node): Node =>
      graph.mul(sigma, graph.input("weight", noise.push(state) - 1));
    const scope: Scope = { ...names.scopeAt(path), noise: (sigmas) => sigmas.map(draw) };
    const value = source.at(path, () => compileExpression(expression, scope));
    checkInstant(names, path, value);
    if (value.length !== entries.length) {
      throw source.error(
        path,
        `The sizes do not match: this has size ${value.length}, and the state has size ${entries.length}. Give what guidance sees of the whole state, as in "${state} + bias".`,
      );
    }
    if (pointsRead(value).some((i) => i >= states.length && i < states.length + controls.length)) {
      throw source.error(
        path,
        "This cannot depend on a control, since there is none before the first plan. Use states, t and parameters.",
      );
    }
    entries.forEach((entry, i) => seen[entry] = value[i]);
    const drawsIn = value.map((one) => inOrder([one]).filter(({ op }) => op === "weight"));
    if (value.length > 1 && drawsIn.every((own) => own.length === 1 && own[0] === drawsIn[0][0])) {
      sharedNoise.push(state);
    }
  }
  return { seen, navigated: entriesOf(navigation).map(([state]) => state), noise, sharedNoise };
}

function checkInstant(names: Names, path: Path, value: Vector): void {
  names.checkFinite(path, value);
  const [functional] = names.functionals.readBy(value);
  if (functional === undefined) return;
  throw names.source.error(
    path,
    `${
      functionOf(functional)
    }(...) cannot stand here, since this is read in mid-flight. Use states, t and parameters.`,
  );
}

function compilePeriod(
  { names, source, time, phases }: Problem,
  { replan }: SimulationDefinition,
): Node | undefined {
  if (replan == null) return undefined;
  const path = ["simulate", "replan"];
  if (hasPhases({ phases })) {
    throw source.error(
      path,
      "A problem with phases cannot be planned again in flight. Remove replan, and use feedback.",
    );
  }
  const [period] = names.fixed(path, replan, 1);
  const [length, duration] = names.numbers([period, time.guess]);
  if (!(length > 0)) {
    throw source.error(path, "Give a period above zero, or null for no re-planning.");
  }
  if (duration / length <= LIMITS.plans) return period;
  throw source.error(
    path,
    `A period of ${length} makes more than ${LIMITS.plans} plans in a flight of ${duration}. Give a longer one, and use feedback between the plans.`,
  );
}

function compileUntil(
  { names, source, graph }: Problem,
  { until }: SimulationDefinition,
): Node | undefined {
  if (until == null) return undefined;
  const path = ["simulate", "until"];
  const comparisons = source.at(path, () => compileComparison(until, names.scopeAt(path)));
  if (comparisons.some(({ equal }) => equal)) {
    throw source.error(path, "A flight passes an equality between two steps. Write <= or >=.");
  }
  const excess = comparisons.map(({ left, right }) => graph.sub(left, right))
    .reduce((a, b) => graph.apply("max", a, b));
  checkInstant(names, path, [excess]);
  if (excess.moves) return excess;
  throw source.error(path, "This never changes in flight. Compare a state, a control or t.");
}
