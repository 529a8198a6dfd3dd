import type { Node } from "../graph/graph.ts";
import type { Problem } from "../problem/problem.ts";
import type { Variable } from "../problem/variables.ts";

/** A variable that the solver has and the user never sees, and its input in the form's equations. */
export interface Hidden {
  variable: Variable;
  input: Node;
}

/** One way of putting a problem to the solver, over the problem's `point` and some more inputs. */
export interface Form {
  /** The rates of the problem's states, and then of the hidden ones. */
  dynamics: Node[];
  integrands: Node[];
  /** For each constraint, its left side less its right. */
  differences: Node[];
  /** What is minimised. */
  cost: Node;
  dilation: Node;
  hiddenStates: Hidden[];
  hiddenControls: Hidden[];
  /** Cones that tie the hidden controls to the user's: each is at most zero. */
  cones: Node[];
}

export function asWritten(problem: Problem): Form {
  const { graph, states, controls, dynamics, integrands, constraints, objective } = problem;
  return {
    dynamics,
    integrands,
    differences: constraints.map(({ left, right }) => graph.sub(left, right)),
    cost: problem.maximize ? graph.neg(objective) : objective,
    dilation: graph.input("point", states.length + controls.length + 1 + integrands.length),
    hiddenStates: [],
    hiddenControls: [],
    cones: [],
  };
}

/** Adds a hidden variable to a form, and returns its input. */
export function hide(
  { graph }: Problem,
  form: Form,
  kind: "hiddenStates" | "hiddenControls",
  values: Omit<Variable, "name" | "group">,
): Node {
  const count = form.hiddenStates.length + form.hiddenControls.length;
  const input = graph.input("point", form.dilation.value + 1 + count), name = `hidden ${count}`;
  form[kind].push({ variable: { name, group: name, ...values }, input });
  return input;
}
