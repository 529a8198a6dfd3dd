import { emitJs } from "../../problem/graph/emit_js.ts";
import { nodesOf } from "../../problem/language/constraints.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import type { Aggregate, Place } from "../../problem/language/functionals.ts";
import { measureNodes } from "../../transcription/scaling/constraint_sizes.ts";
import type { StepEquations } from "./integrator.ts";
import { type CompiledOffGrid, compileOffGrid } from "./off_grid.ts";

/** The indices of some constraints, and source that gives each one's excess, limit and largest term. */
export interface CompiledMeasures {
  constraints: number[];
  measures: string;
}

/**
 * One phase's generated source. `measures` covers its path constraints, and then the arguments of the
 * extrema.
 */
export interface CompiledPhase extends CompiledMeasures {
  /** The states as the phase begins. */
  jump: string;
  /** The copies within `point` that record `initial(...)` and `final(...)` values at the phase's ends. */
  marks: Record<Place["at"], { from: number; to: number }[]>;
}

/**
 * All that a flight needs of a problem: sizes, and generated source over the problem's own `point`.
 * A worker can be sent it.
 */
export interface CompiledFlight {
  states: number;
  controls: number;
  functionals: number;
  /** The entries of `point` that hold integrals, and those that hold peaks and troughs. */
  integrals: number[];
  extrema: { entry: number; isPeak: boolean }[];
  constraints: number;
  results: number;
  phases: CompiledPhase[];
  /** The conditions at a point, which are measured when the flight is over. */
  conditions: CompiledMeasures;
  /** Whether a path constraint, integral or extremum reads a value that only an earlier flight can supply. */
  isFlownTwice: boolean;
  /** The objective, then the outputs. */
  finals: string;
  offGrid: CompiledOffGrid;
}

/** The user's states and then controls, each with its entries of `point`. */
export function variableGroups(
  { states, controls }: ControlProblem,
): { name: string; entries: number[] }[] {
  const all = [...states, ...controls];
  return [...Map.groupBy(all.keys(), (i) => all[i].group)].map(([name, entries]) => ({
    name,
    entries,
  }));
}

export function stepEquations(problem: ControlProblem, phase: number): StepEquations {
  const { graph, states, controls, clock, phases, functionals: { first, list } } = problem;
  return {
    states: states.length,
    controls: controls.length,
    width: first + list.length,
    integrated: [
      ...phases[phase].dynamics.map((rate, entry) => ({ entry, rate })),
      { entry: clock.value, rate: graph.one },
      ...list.flatMap((one, i) =>
        one.kind === "integral" ? { entry: first + i, rate: one.nodes[phase] } : []
      ),
    ],
  };
}

export function compileFlight(problem: ControlProblem): CompiledFlight {
  const { graph, constraints, functionals } = problem;
  const entries = functionals.list.map((one, i) => ({ ...one, entry: functionals.first + i }));
  const marks = entries.filter((one) => one.kind === "mark");
  const aggregates = entries.filter((one): one is Aggregate & { entry: number } =>
    one.kind !== "mark"
  );
  const integrals = aggregates.filter(({ kind }) => kind === "integral");
  const extrema = aggregates.filter(({ kind }) => kind !== "integral");
  const measuresOf = (own: number[]) => measureNodes(graph, own.map((c) => constraints[c]));
  const conditions = [...constraints.keys()].filter((c) => constraints[c].isPoint);
  const along = [
    ...constraints.filter(({ isPoint }) => !isPoint).flatMap(nodesOf),
    ...aggregates.flatMap(({ nodes }) => nodes),
  ];
  const states = problem.states.length;
  const controls = problem.controls.length;
  return {
    states,
    controls,
    functionals: entries.length,
    integrals: integrals.map(({ entry }) => entry),
    extrema: extrema.map(({ entry, kind }) => ({ entry, isPeak: kind === "peak" })),
    constraints: constraints.length,
    results: 1 + problem.outputs.length,
    phases: problem.phases.map(({ jump }, p) => {
      const own = [...constraints.keys()].filter((c) =>
        !constraints[c].isPoint && constraints[c].phase === p
      );
      const marksAt = (end: Place["at"]) =>
        marks.filter(({ phase, at }) => phase === p && at === end).map(({ variable, entry }) => ({
          from: variable,
          to: entry,
        }));
      return {
        jump: emitJs(jump),
        constraints: own,
        measures: emitJs([...measuresOf(own), ...extrema.map(({ nodes }) => nodes[p])]),
        marks: { initial: marksAt("initial"), final: marksAt("final") },
      };
    }),
    conditions: { constraints: conditions, measures: emitJs(measuresOf(conditions)) },
    isFlownTwice: functionals.readBy(along).length > 0,
    finals: emitJs([problem.objective, ...problem.outputs.map(({ node }) => node)]),
    offGrid: compileOffGrid(problem, emitJs),
  };
}
