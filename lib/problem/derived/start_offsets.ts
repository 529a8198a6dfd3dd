import type { Node } from "../graph/graph.ts";
import type { Constraint } from "../language/constraints.ts";
import type { ControlProblem } from "../language/control_problem.ts";

/** The file's initial values, including those that depend on a design value and so became constraints. */
export function initialValues(problem: ControlProblem): (Node | undefined)[] {
  const values = problem.states.map(({ initial }) => initial);
  for (const constraint of problem.constraints) {
    const entry = stateStartedBy(problem, constraint);
    if (entry >= 0) values[entry] = constraint.right;
  }
  return values;
}

/**
 * The problem with an offset added to the initial value of some entries of the states, as for an error
 * of navigation. The offsets are further parameters, after the others.
 */
export function withStartOffsets<T extends ControlProblem>(problem: T, entries: number[]): T {
  const { graph, varied, nominal } = problem;
  const moved = (node: Node, entry: number): Node =>
    entries.includes(entry)
      ? graph.add(node, graph.input("given", varied.length + entries.indexOf(entry)))
      : node;
  const states = problem.states.map((state, i) => {
    const { initial, final, guess, hasOwnGuess } = state;
    return {
      ...state,
      initial: initial && moved(initial, i),
      guess: hasOwnGuess
        ? guess
        : [moved(guess[0], i), guess[1] === guess[0] && !final ? moved(guess[1], i) : guess[1]],
    };
  });
  return {
    ...problem,
    varied: [...varied, ...entries.map((entry) => `offset of ${states[entry].name}`)],
    nominal: [...nominal, ...entries.map(() => 0)],
    states,
    constraints: problem.constraints.map((one) => ({
      ...one,
      right: moved(one.right, stateStartedBy(problem, one)),
    })),
  };
}

/** The state entry whose initial value this constraint sets, or -1. */
function stateStartedBy({ functionals }: ControlProblem, { path, left }: Constraint): number {
  const mark = path[0] === "states" && path[2] === "initial" ? functionals.of(left) : undefined;
  return mark?.kind === "mark" ? mark.variable : -1;
}
