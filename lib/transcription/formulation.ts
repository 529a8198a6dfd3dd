import type { Node } from "../graph/graph.ts";
import type { Problem } from "../problem/problem.ts";
import type { Variable } from "../problem/variables.ts";

/** A variable that the solver has and the user never sees, and its input in the formulation's equations. */
export interface Auxiliary {
  variable: Variable;
  input: Node;
}

/** One way of putting a problem to the solver, over the problem's `point` and some more inputs. */
export interface Formulation {
  /** The rates of the problem's states, and then of the auxiliary ones. */
  dynamics: Node[];
  integrands: Node[];
  /** For each constraint, its left side less its right. */
  differences: Node[];
  /** What is minimised. */
  cost: Node;
  dilation: Node;
  auxiliaryStates: Auxiliary[];
  auxiliaryControls: Auxiliary[];
  /** Cones that tie the auxiliary controls to the user's: each is at most zero. */
  cones: Node[];
  /** The same for the final states, at the last node only. */
  finalCones: Node[];
}

export function asWritten(problem: Problem): Formulation {
  const { graph, states, controls, dynamics, integrands, constraints, objective } = problem;
  return {
    dynamics,
    integrands,
    differences: constraints.map(({ left, right }) => graph.sub(left, right)),
    cost: problem.maximize ? graph.neg(objective) : objective,
    dilation: graph.input("point", states.length + controls.length + 1 + integrands.length),
    auxiliaryStates: [],
    auxiliaryControls: [],
    cones: [],
    finalCones: [],
  };
}

/** Adds an auxiliary variable to a formulation, and returns its input. */
export function addAuxiliary(
  { graph }: Problem,
  formulation: Formulation,
  kind: "auxiliaryStates" | "auxiliaryControls",
  values: Omit<Variable, "name" | "group">,
): Node {
  const count = formulation.auxiliaryStates.length + formulation.auxiliaryControls.length;
  const input = graph.input("point", formulation.dilation.value + 1 + count),
    name = `auxiliary ${count}`;
  formulation[kind].push({ variable: { name, group: name, ...values }, input });
  return input;
}
