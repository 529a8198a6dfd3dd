import { InputError, suggest } from "../errors.ts";
import type { Graph, Node } from "../graph/graph.ts";
import { LIMITS } from "../limits.ts";
import { entriesOf, entryNames, type ProblemDefinition } from "./definition.ts";
import { compileDispersions, type Dispersion } from "./dispersions.ts";
import { type Comparison, compileComparison } from "./expression.ts";
import type { Vector } from "./functions.ts";
import { Names } from "./names.ts";
import { checkShape } from "./schema.ts";
import { type Settings, settingsSchema } from "./settings.ts";
import type { Source } from "./source.ts";
import { compileTime, type Time } from "./time.ts";
import { compileVariables, type Variable } from "./variables.ts";

/** One scalar comparison that holds at all times. */
export interface Constraint extends Comparison {
  /** As the user named it. Both sides of a range and all entries of a vector share the name. */
  name: string;
}

export interface Requirement {
  name: string;
  text: string;
  /** Over a `point` that holds the cost, the final time and the outputs. */
  comparisons: Comparison[];
  /** Present if the requirement can be missed. */
  probability?: number;
  confidence: number;
}

/** A checked problem as a graph. {@link Names} says what the graph's inputs hold. */
export interface Problem {
  name: string;
  source: Source;
  definition: ProblemDefinition;
  settings: Settings;
  graph: Graph;
  names: Names;
  /** Each parameter's entries, with their nominal values. */
  parameters: Map<string, number[]>;
  /** The entries of parameters that differ from case to case. */
  varied: readonly string[];
  nominal: number[];
  /** As in the file, also where a table decides what varies. */
  dispersions: Dispersion[];
  time: Time;
  states: Variable[];
  controls: Variable[];
  dynamics: Node[];
  integrands: Node[];
  constraints: Constraint[];
  objective: Node;
  maximize: boolean;
  outputs: { name: string; node: Node }[];
  requirements: Requirement[];
}

/** Checks and compiles a problem. The dispersed parameters vary, unless others are listed. */
export function compileProblem(source: Source, varied?: readonly string[]): Problem {
  const definition = checkShape(source);
  const settings = settingsSchema.parse(definition.solver ?? {});
  const dispersions = compileDispersions(new Names(source, definition, []));
  const names = new Names(source, definition, varied ?? dispersions.flatMap((one) => one.entries));
  const states = compileVariables(names, "states");
  if (states.length === 0) throw source.error(["states"], "There are none. Declare at least one.");
  const outputs = entriesOf(definition.outputs).map(([name, expression]): [string, Vector] => [
    name,
    names.final(["outputs", name], expression),
  ]);
  return {
    name: definition.name ?? "problem",
    source,
    definition,
    settings,
    graph: names.graph,
    names,
    parameters: new Map(
      entriesOf(definition.parameters).map(([name]) => [name, names.numbers(names.lookUp(name))]),
    ),
    varied: names.varied,
    nominal: names.nominal,
    dispersions,
    time: compileTime(names, settings.nodes),
    states,
    controls: compileVariables(names, "controls"),
    dynamics: compileDynamics(names),
    integrands: names.integrands,
    constraints: compileConstraints(names),
    objective: compileObjective(names),
    maximize: definition.maximize != null,
    outputs: outputs.flatMap(([name, value]) =>
      entryNames(name, value.length).map((name, i) => ({ name, node: value[i] }))
    ),
    requirements: compileRequirements(names, outputs),
  };
}

/** Whether the number of nodes is still to be chosen. The bounds of `time.step` are meant for the default. */
export function isGridOpen({ definition, time }: Problem): boolean {
  return definition.solver?.nodes == null && !time.step;
}

/** The problem as if its file gave this number of nodes. */
export function withNodes(problem: Problem, nodes: number): Problem {
  const { definition, settings } = problem;
  return {
    ...problem,
    definition: { ...definition, solver: { ...definition.solver, nodes } },
    settings: { ...settings, nodes },
  };
}

function compileDynamics(names: Names): Node[] {
  const { source, definition } = names;
  const states = entriesOf(definition.states);
  const dynamics = new Map(entriesOf(definition.dynamics));
  for (const name of dynamics.keys()) {
    if (states.some(([state]) => state === name)) continue;
    const remedy = suggest(name, states.map(([state]) => state));
    throw source.error(["dynamics", name], `Unknown state "${name}". ${remedy}`);
  }
  return states.flatMap(([name, { size = 1 }]) => {
    const rate = dynamics.get(name);
    if (rate === undefined) {
      const remedy = `Add "${name}: ..." under dynamics, with 0 if it is constant.`;
      throw source.error(["states", name], `The state "${name}" has no dynamics. ${remedy}`);
    }
    // A scalar that moves is far more likely a slip than the rate of every entry.
    const value = names.along(["dynamics", name], rate);
    return names.along(["dynamics", name], value[0].moves ? [rate].flat() : rate, size);
  });
}

function compileConstraints(names: Names): Constraint[] {
  const { source } = names;
  const constraints = entriesOf(names.definition.constraints).flatMap(([name, text]) => {
    const path = ["constraints", name];
    const comparisons = source.at(path, () => compileComparison(text, names.scopeAt(path)));
    names.checkFinite(path, comparisons.flatMap(({ left, right }) => [left, right]));
    return comparisons.map((comparison) => ({ ...comparison, name }));
  });
  if (constraints.length <= LIMITS.constraints) return constraints;
  throw source.error(["constraints"], `There are more than ${LIMITS.constraints}. Remove some.`);
}

function compileObjective(names: Names): Node {
  const { minimize, maximize } = names.definition;
  if ((minimize == null) === (maximize == null)) {
    const path = maximize == null ? [] : ["maximize"];
    throw names.source.error(path, "Give exactly one of minimize and maximize.");
  }
  const key = minimize == null ? "maximize" : "minimize";
  return names.final([key], (minimize ?? maximize)!, 1)[0];
}

function compileRequirements(names: Names, outputs: [string, Vector][]): Requirement[] {
  const { source, graph } = names;
  let next = 0;
  const results = new Map(
    [["cost", [graph.one]] as const, ["final_time", [graph.one]] as const, ...outputs].map((
      [name, value],
    ) => [name, value.map(() => graph.input("point", next++))]),
  );
  const fixed = ["pi", "deg", ...Object.keys(names.definition.parameters ?? {})];
  const lookUp = (name: string): Vector => {
    if (results.has(name) || fixed.includes(name)) return results.get(name) ?? names.lookUp(name);
    throw new InputError(
      `"${name}" is not an output, a parameter, cost or final_time. ` +
        suggest(name, [...results.keys(), ...fixed]),
    );
  };
  return entriesOf(names.definition.requirements).map(([name, given]) => {
    const path = ["requirements", name];
    const { holds, probability, confidence = 0.95 } = typeof given === "string"
      ? { holds: given }
      : given;
    const comparisons = source.at(
      path,
      () => compileComparison(holds, { graph, lookUp, tables: names.tables }),
    );
    names.checkFinite(path, comparisons.flatMap(({ left, right }) => [left, right]));
    return { name, text: holds, comparisons, probability, confidence };
  });
}
