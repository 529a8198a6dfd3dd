import type { Graph, Node } from "../graph/graph.ts";
import { pointsRead, substitute } from "../graph/walk.ts";
import type { Problem } from "../problem/problem.ts";
import type { Variable } from "../problem/variables.ts";
import { asWritten, type Form } from "./form.ts";
import { recogniseRegions, type Region } from "./regions.ts";

/** `excess <= 0` at all times. An equality gives two of these. */
export interface Inequality {
  /** The index of the problem's constraint that it comes from. */
  constraint: number;
  excess: Node;
}

/**
 * A problem in the form that the method takes, still in the user's units: autonomous, with a cost
 * at the last node only. Its `point` is one node of a trajectory: the problem's states and any
 * hidden ones, the clock and the objective's integrals where they are needed, the problem's controls
 * and any hidden ones, and the dilation.
 */
export interface System {
  problem: Problem;
  graph: Graph;
  variables: Variable[];
  /** How many of the variables are states. */
  states: number;
  /** The states from this one on start at zero and gather their rates: the clock and the integrals. */
  gathered: number;
  /** The index of the state that counts time, or -1. */
  clock: number;
  /** The derivative of each state with respect to time. */
  rates: Node[];
  inequalities: Inequality[];
  /** What is minimised. */
  cost: Node;
  regions: Region[];
  /** Rewrites expressions of the problem's `point` as expressions of this one. */
  adopt(nodes: Node[]): Node[];
}

export function buildSystem(problem: Problem, form: Form = asWritten(problem)): System {
  const { graph, time, states, controls } = problem;
  const { dynamics, differences, cost, hiddenStates, hiddenControls } = form;
  const timeIndex = states.length + controls.length;
  const integrals = pointsRead([problem.objective]).filter((index) => index > timeIndex);
  const integrands = integrals.map((index) => form.integrands[index - timeIndex - 1]);
  const used = [...dynamics, ...integrands, ...differences, problem.objective];
  const hasClock = time.fixed || time.max !== undefined || pointsRead(used).includes(timeIndex);

  const helper = (name: string, from: Node, to: Node): Variable => ({
    name,
    group: name,
    guess: [from, to],
  });
  const clock: Variable = {
    ...helper("t", graph.zero, time.guess),
    initial: graph.zero,
    final: time.fixed ? time.guess : undefined,
  };
  const added = [
    ...(hasClock ? [clock] : []),
    ...integrals.map((_, i) => ({
      ...helper(`integral ${i}`, graph.zero, graph.zero),
      initial: graph.zero,
    })),
  ];
  const order = [
    ...states.keys(),
    ...hiddenStates.map(({ input }) => input.value),
    ...(hasClock ? [timeIndex] : []),
    ...integrals,
    ...controls.map((_, i) => states.length + i),
    ...hiddenControls.map(({ input }) => input.value),
    form.dilation.value,
  ];
  const adopt = (nodes: Node[]): Node[] =>
    substitute(
      graph,
      nodes,
      (input) =>
        input.op === "point" ? graph.input("point", order.indexOf(input.value)) : undefined,
    );

  const variables = [
    ...states,
    ...hiddenStates.map(({ variable }) => variable),
    ...added,
    ...controls,
    ...hiddenControls.map(({ variable }) => variable),
    helper("dilation", time.guess, time.guess),
  ];
  const inequalities = adopt(differences).flatMap((excess, constraint) =>
    (problem.constraints[constraint].equal ? [excess, graph.neg(excess)] : [excess])
      .map((excess) => ({ constraint, excess }))
  );
  // The cones come first, so that no region of the user's displaces one. They are no inequalities.
  const excesses = [...adopt(form.cones), ...inequalities.map(({ excess }) => excess)];
  const regions = recogniseRegions(graph, excesses, variables)
    .map((region) => ({ ...region, inequality: region.inequality - form.cones.length }));
  return {
    problem,
    graph,
    variables,
    states: dynamics.length + added.length,
    gathered: dynamics.length,
    clock: hasClock ? dynamics.length : -1,
    rates: adopt([...dynamics, ...(hasClock ? [graph.one] : []), ...integrands]),
    inequalities,
    cost: adopt([cost])[0],
    regions,
    adopt,
  };
}
