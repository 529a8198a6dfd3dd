import type { Graph, Node } from "../graph/graph.ts";
import { pointsRead, substitute } from "../graph/walk.ts";
import type { Problem } from "../problem/problem.ts";
import type { Variable } from "../problem/variables.ts";
import { recogniseRegions, type Region } from "./regions.ts";

/** `excess <= 0` at all times. An equality gives two of these. */
export interface Inequality {
  /** The index of the problem's constraint that it comes from. */
  constraint: number;
  excess: Node;
}

/**
 * A problem in the form that the method takes, still in the user's units: autonomous, with a cost
 * at the last node only. Its `point` is one node of a trajectory: the problem's states, the clock
 * and the objective's integrals where they are needed, the controls, and the dilation.
 */
export interface System {
  problem: Problem;
  graph: Graph;
  variables: Variable[];
  /** How many of the variables are states. */
  states: number;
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

export function buildSystem(problem: Problem): System {
  const { graph, time, states, controls } = problem;
  const timeIndex = states.length + controls.length;
  const integrals = pointsRead([problem.objective]).filter((index) => index > timeIndex);
  const integrands = integrals.map((index) => problem.integrands[index - timeIndex - 1]);
  const differences = problem.constraints.map(({ left, right }) => graph.sub(left, right));
  const used = [...problem.dynamics, ...integrands, ...differences, problem.objective];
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
    ...(hasClock ? [timeIndex] : []),
    ...integrals,
    ...controls.map((_, i) => states.length + i),
  ];
  const adopt = (nodes: Node[]): Node[] =>
    substitute(
      graph,
      nodes,
      (input) =>
        input.op === "point" ? graph.input("point", order.indexOf(input.value)) : undefined,
    );

  const variables = [...states, ...added, ...controls, helper("dilation", time.guess, time.guess)];
  const inequalities = adopt(differences).flatMap((excess, constraint) =>
    (problem.constraints[constraint].equal ? [excess, graph.neg(excess)] : [excess])
      .map((excess) => ({ constraint, excess }))
  );
  const [objective] = adopt([problem.objective]);
  return {
    problem,
    graph,
    variables,
    states: states.length + added.length,
    clock: hasClock ? states.length : -1,
    rates: adopt([...problem.dynamics, ...(hasClock ? [graph.one] : []), ...integrands]),
    inequalities,
    cost: problem.maximize ? graph.neg(objective) : objective,
    regions: recogniseRegions(graph, inequalities.map(({ excess }) => excess), variables),
    adopt,
  };
}
