import { InputError, suggest } from "../../errors.ts";
import { LIMITS } from "../../limits.ts";
import { affine } from "../graph/affine.ts";
import { type Compiled, compileJs } from "../graph/emit_js.ts";
import { isConstant, type Node } from "../graph/graph.ts";
import { compileConstraints, conditionAt, type Constraint } from "./constraints.ts";
import type { ControlProblem } from "./control_problem.ts";
import { entriesOf, entryNames, type ProblemDefinition } from "./definition.ts";
import { compileDispersions, type Dispersion } from "./dispersions.ts";
import { type Comparison, compileComparison } from "./expression.ts";
import type { Vector } from "./functions.ts";
import { Names } from "./names.ts";
import { nodesFor } from "./node_counts.ts";
import { compilePhase } from "./phases.ts";
import { checkShape } from "./schema.ts";
import { settingsSchema } from "./settings.ts";
import { isSimulation } from "./solved_for.ts";
import type { Source } from "./source.ts";
import { compilePhaseDuration, compileTime } from "./time.ts";
import { Units } from "./units.ts";
import { compileVariables, type Variable } from "./variables.ts";

export interface Requirement {
  name: string;
  text: string;
  /** The comparisons. They read a `point` that holds the cost, the final time and the outputs. */
  comparisons: Comparison[];
  /** The probability with which the requirement must hold. Undefined if every run must meet it. */
  probability?: number;
  confidence: number;
}

/** A problem file, checked and compiled. {@link Names} says what the graph's inputs hold. */
export interface Problem extends ControlProblem {
  name: string;
  source: Source;
  definition: ProblemDefinition;
  names: Names;
  /** Each parameter's entries, with their nominal values. */
  parameters: Map<string, number[]>;
  /** The file's dispersions, even when a table of cases decides what varies. */
  dispersions: Dispersion[];
  requirements: Requirement[];
  units: Units;
}

/** Checks and compiles a problem. The dispersed parameters vary, unless others are listed. */
export function compileProblem(source: Source, varied?: readonly string[]): Problem {
  const definition = checkShape(source);
  if (isSimulation(definition) && !source.isVehicle) definition.simulate ??= {};
  const settings = settingsSchema.parse(definition.solver ?? {});
  const dispersions = compileDispersions(new Names(source, definition, []));
  const names = new Names(source, definition, varied ?? dispersions.flatMap((one) => one.entries));
  const written = compileVariables(names, "states");
  const controls = compileVariables(names, "controls");
  if (written.length === 0) throw source.error(["states"], "There are none. Declare at least one.");
  const { states, conditions } = withFixedEnds(names, [
    ...written,
    ...compileVariables(names, "design"),
  ]);
  const durations = names.phases[0] === ""
    ? undefined
    : names.phases.map((_, phase) => compilePhaseDuration(names, phase));
  const whole = compileTime(names, settings.nodes, durations?.map(({ time }) => time));
  const phases = (durations ?? [whole]).map(({ time }, phase) =>
    compilePhase(names, phase, time, [...states, ...controls])
  );
  const nodes = nodesFor({ phases, nominal: names.nominal }, settings.nodes);
  if (nodes > LIMITS.nodes) {
    throw source.error(
      ["phases"],
      `The phases have ${nodes} nodes in all, and ${LIMITS.nodes} is the most. Give them fewer.`,
    );
  }
  const own = entriesOf(definition.outputs).map(([name, expression]): [string, Vector] => [
    name,
    names.final(["outputs", name], expression),
  ]);
  const outputs = [
    ...own,
    ...addedOutputs(names).filter(([name]) => !own.some(([other]) => other === name)),
  ];
  return {
    name: definition.name ?? "problem",
    source,
    definition,
    settings: { ...settings, nodes },
    graph: names.graph,
    names,
    clock: names.time,
    tables: names.tables,
    parameters: new Map(
      entriesOf(definition.parameters).flatMap(([name]) => {
        const value = names.lookUp(name);
        return value.some(({ moves }) => moves) ? [] : [[name, names.numbers(value)]];
      }),
    ),
    varied: names.varied,
    nominal: names.nominal,
    dispersions,
    time: whole.time,
    states,
    controls,
    phases,
    functionals: names.functionals,
    constraints: [
      ...compileConstraints(names, phases.map(({ dynamics }) => dynamics), controls.length),
      ...conditions,
      ...[...durations ?? [], whole].flatMap(({ conditions }) => conditions),
    ],
    objective: compileObjective(names),
    maximize: definition.maximize != null,
    outputs: outputs.flatMap(([name, value], place) =>
      entryNames(name, value.length).map((name, i) => ({
        name,
        node: value[i],
        isAdded: place >= own.length,
      }))
    ),
    requirements: compileRequirements(names, outputs),
    units: new Units(source, definition),
  };
}

/**
 * Whether the solver may choose the node count. `time.step` rules that out, as it assumes the default
 * count.
 */
export function isNodeCountFree({ definition, time, phases }: Problem): boolean {
  return definition.solver?.nodes == null && definition.solver?.mesh !== "even" && !time.step &&
    phases.some(({ nodes }) => !nodes);
}

const starts = new WeakMap<Names, Compiled>();

/** A case's `time.initial`. Solvers and flights count their time from there. */
export function startTimeOf({ names }: Pick<Problem, "names">, parameters: Float64Array): number {
  if (isConstant(names.start)) return names.start.value;
  if (!starts.has(names)) starts.set(names, compileJs([names.start]));
  const start = new Float64Array(1);
  starts.get(names)!(start, parameters);
  return start[0];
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

/** A boundary value that depends on a design value is not fixed, and becomes a condition. */
function withFixedEnds(
  names: Names,
  written: Variable[],
): { states: Variable[]; conditions: Constraint[] } {
  const conditions: Constraint[] = [];
  const states = written.map((state, i) => {
    const fixed = (at: "initial" | "final"): Node | undefined => {
      const right = state[at];
      const { group } = state;
      if (!right?.moves) return right;
      const condition = {
        name: `${group}.${at}`,
        path: ["states", group, at],
        left: names.graph.input("point", i),
        right,
        equal: true,
        tolerance: at === "final" ? entryTolerance(state, written) : undefined,
      };
      conditions.push(
        conditionAt(
          names,
          { phase: at === "initial" ? 0 : names.phases.length - 1, at },
          condition,
        ),
      );
    };
    return { ...state, initial: fixed("initial"), final: fixed("final") };
  });
  return { states, conditions };
}

/** The tolerance of one entry's final value, such that a stated one of the norm holds if each entry's does. */
function entryTolerance({ tolerance, group }: Variable, states: Variable[]): number | undefined {
  const entries = states.filter((one) => one.group === group && one.final).length;
  return tolerance && tolerance.value / (tolerance.isOfNorm ? Math.sqrt(entries) : 1);
}

function addedOutputs(names: Names): [string, Vector][] {
  const { graph, definition, functionals, time } = names;
  return [
    ...entriesOf(definition.design).map(([name]): [string, Vector] => [name, names.lookUp(name)]),
    ...entriesOf(definition.phases).map(([name], phase): [string, Vector] => {
      const [[start], [end]] = (["initial", "final"] as const).map((at) =>
        functionals.at({ phase, at }, [time])
      );
      return [`${name}.duration`, [graph.sub(end, start)]];
    }),
  ];
}

/**
 * Compiles the objective. The solver replaces a peak with an upper bound and a trough with a lower one,
 * which is exact only if the cost pushes that bound tight, so other uses are refused.
 */
function compileObjective(names: Names): Node {
  const { source, graph, functionals, definition: { minimize, maximize } } = names;
  if (minimize == null && maximize == null) return graph.zero;
  if (minimize != null && maximize != null) {
    throw source.error(["maximize"], "Give only one of minimize and maximize.");
  }
  const key = minimize == null ? "maximize" : "minimize";
  const [objective] = names.final([key], (minimize ?? maximize)!, 1);
  for (const [term, weight] of affine(graph, objective).terms) {
    const extremum = functionals.readBy([term]).find(({ kind }) =>
      kind === "peak" || kind === "trough"
    );
    if (extremum === undefined) continue;
    const sign = (key === "minimize") === (extremum.kind === "peak") ? 1 : -1;
    if (functionals.of(term) && sign * names.numbers([weight])[0] >= 0) continue;
    throw source.error(
      [key],
      `${extremum.kind}(...) cannot be solved for here. A peak can be minimised and a trough maximised, alone or ` +
        "as a term with a fixed weight. Write it so, or make it an output.",
    );
  }
  return objective;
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
