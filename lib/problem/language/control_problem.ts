import type { Graph, Node } from "../graph/graph.ts";
import type { Constraint } from "./constraints.ts";
import type { Functionals } from "./functionals.ts";
import type { Phase } from "./phases.ts";
import type { Settings } from "./settings.ts";
import type { Tables } from "./tables.ts";
import { narrowed, type Time } from "./time.ts";
import type { Variable } from "./variables.ts";

/**
 * An optimal control problem as expression graphs, which is all that a solver or a flight needs.
 * It is compiled from a file, or derived from another one.
 *
 * The graph's `point` holds the states, the controls, the time and then the functionals. Its
 * `given` holds the values of `varied`.
 */
export interface ControlProblem {
  settings: Settings;
  graph: Graph;
  /** The entries of parameters that differ from case to case, and their nominal values. */
  varied: readonly string[];
  nominal: number[];
  time: Time;
  /** The input that holds `t`. */
  clock: Node;
  /** The design values are the last of the states. */
  states: Variable[];
  controls: Variable[];
  phases: Phase[];
  functionals: Functionals;
  tables: Pick<Tables, "all" | "folded">;
  constraints: Constraint[];
  objective: Node;
  maximize: boolean;
  /** The user's outputs, followed by the added ones: each design value, and each phase's duration. */
  outputs: { name: string; node: Node; isAdded: boolean }[];
}

/** Whether the file has `phases`. */
export function hasPhases({ phases }: Pick<ControlProblem, "phases">): boolean {
  return phases[0].name !== "";
}

/** The phases in which a trigger can switch. */
export function triggeredPhases({ constraints }: ControlProblem): Set<number> {
  const triggered = constraints.filter(({ guards, isPoint }) => guards.length > 0 && !isPoint);
  return new Set(triggered.map(({ phase }) => phase));
}

/**
 * The problem with the nodes of its triggered phases kept about evenly spaced in time. Triggers are
 * read at samples, so nodes that can bunch up give many false optima. `stretches` are the phases'
 * expected durations, as multiples of their guesses.
 */
export function withEvenNodes<T extends ControlProblem>(problem: T, stretches?: number[]): T {
  if (!stretches) return problem;
  const triggered = triggeredPhases(problem);
  const phases = problem.phases.map((phase, p) =>
    triggered.has(p)
      ? { ...phase, duration: narrowed(problem.graph, phase.duration, stretches[p]) }
      : phase
  );
  return { ...problem, phases };
}
