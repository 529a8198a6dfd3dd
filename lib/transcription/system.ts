import type { Graph, Node } from "../graph/graph.ts";
import { pointsRead, substitute } from "../graph/walk.ts";
import type { Problem } from "../problem/problem.ts";
import type { Variable } from "../problem/variables.ts";
import { asWritten, type Formulation } from "./formulation.ts";
import { recogniseRegions, type Region } from "./regions.ts";

/** Nodes of a system's variables, in the user's units. */
export type Trajectory = Float64Array[];

/** `excess <= 0` at all times. An equality gives two of these. */
export interface Inequality {
  /** The index of the problem's constraint that it comes from. */
  constraint: number;
  excess: Node;
}

/**
 * A problem in the form that the method takes, still in the user's units: autonomous, with a cost
 * at the last node only. Its `point` is one node of a trajectory: the problem's states and any
 * auxiliary ones, the clock and the objective's integrals where they are needed, the problem's controls
 * and any auxiliary ones, and the dilation.
 */
export interface System {
  problem: Problem;
  graph: Graph;
  variables: Variable[];
  /** How many of the variables are states. */
  states: number;
  /** The states from this one on start at zero and gather their rates: the clock and the integrals. */
  firstQuadrature: number;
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

export function buildSystem(
  problem: Problem,
  formulation: Formulation = asWritten(problem),
): System {
  const { graph, time, states, controls } = problem;
  const { dynamics, differences, cost, auxiliaryStates, auxiliaryControls } = formulation;
  const timeIndex = states.length + controls.length;
  const integrals = pointsRead([problem.objective]).filter((index) => index > timeIndex);
  const integrands = integrals.map((index) => formulation.integrands[index - timeIndex - 1]);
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
    ...auxiliaryStates.map(({ input }) => input.value),
    ...(hasClock ? [timeIndex] : []),
    ...integrals,
    ...controls.map((_, i) => states.length + i),
    ...auxiliaryControls.map(({ input }) => input.value),
    formulation.dilation.value,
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
    ...auxiliaryStates.map(({ variable }) => variable),
    ...added,
    ...controls,
    ...auxiliaryControls.map(({ variable }) => variable),
    helper("dilation", time.guess, time.guess),
  ];
  const inequalities = adopt(differences).flatMap((excess, constraint) =>
    (problem.constraints[constraint].equal ? [excess, graph.neg(excess)] : [excess])
      .map((excess) => ({ constraint, excess }))
  );
  // The cones come first, so that no region of the user's displaces one. They are no inequalities.
  const cones = adopt([...formulation.finalCones, ...formulation.cones]);
  const excesses = [...cones, ...inequalities.map(({ excess }) => excess)];
  const regions = recogniseRegions(graph, excesses, variables, formulation.finalCones.length)
    .map((region) => ({ ...region, inequality: region.inequality - cones.length }));
  return {
    problem,
    graph,
    variables,
    states: dynamics.length + added.length,
    firstQuadrature: dynamics.length,
    clock: hasClock ? dynamics.length : -1,
    rates: adopt([...dynamics, ...(hasClock ? [graph.one] : []), ...integrands]),
    inequalities,
    cost: adopt([cost])[0],
    regions,
    adopt,
  };
}

/** The bounds on the dilation, and on the clock if there is a latest time. */
export function timeBoxes({ graph, problem: { time }, variables, clock }: System): Region[] {
  const box = (index: number, below?: Node, above?: Node): Region => ({
    kind: "box",
    axes: [{ index, centre: graph.zero }],
    below,
    above,
    inequality: -1,
  });
  const dilation = box(variables.length - 1, ...time.dilation);
  return time.max ? [dilation, box(clock, undefined, time.max)] : [dilation];
}
