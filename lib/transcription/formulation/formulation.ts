import type { Node } from "../../problem/graph/graph.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import type { Place } from "../../problem/language/functionals.ts";
import type { Guarded } from "../../problem/language/triggers.ts";
import type { Variable } from "../../problem/language/variables.ts";

/** Where something applies: throughout a phase, or at one of its ends. */
export interface Span {
  phase: number;
  at: Place["at"] | "path";
}

/** A comparison that reads one node alone. */
export interface Condition extends Guarded, Span {
  name: string;
  /** Left side less right side, after any lifting. */
  difference: Node;
}

/**
 * The initial guess of the auxiliary variable `input`. A control takes `value` at each node of the span, and
 * a constant state takes the greatest `value` there.
 */
export interface Follower extends Span {
  input: Node;
  value: Node;
}

/** A variable that the solver has and the user never sees, and its input in the formulation's equations. */
export interface Auxiliary {
  variable: Variable;
  input: Node;
}

/** One way of putting a problem to the solver, over the problem's `point` and some more inputs. */
export interface Formulation {
  /** For each phase: the rates of the problem's states, and then of the auxiliary ones. */
  dynamics: Node[][];
  /** The entries of `point` that are the cost's integrals, and for each phase their integrands. */
  integrals: number[];
  integrands: Node[][];
  /** One for each of the problem's constraints, and then those that the formulation adds. */
  conditions: Condition[];
  cost: Node;
  dilation: Node;
  auxiliaryStates: Auxiliary[];
  auxiliaryControls: Auxiliary[];
  followers: Follower[];
  /** Cones that tie the auxiliary controls to the user's: each is at most zero. */
  cones: Node[];
  /** Cones that tie auxiliary controls to the final states, at the last node only. */
  finalCones: Node[];
}

/** Adds an auxiliary variable and returns its input. A state is constant until it is given a rate. */
export function addAuxiliary(
  { graph }: ControlProblem,
  formulation: Formulation,
  kind: "auxiliaryStates" | "auxiliaryControls",
  values: Partial<Variable> = {},
): Node {
  const count = formulation.auxiliaryStates.length + formulation.auxiliaryControls.length;
  const input = graph.input("point", formulation.dilation.value + 1 + count);
  const name = `auxiliary ${count}`;
  formulation[kind].push({
    variable: { name, group: name, guess: [graph.zero], ...values },
    input,
  });
  if (kind === "auxiliaryStates") formulation.dynamics.forEach((rates) => rates.push(graph.zero));
  return input;
}
