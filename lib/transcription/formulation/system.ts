import type { Graph, Node } from "../../problem/graph/graph.ts";
import { pointsRead, substitute } from "../../problem/graph/walk.ts";
import { nodesOf } from "../../problem/language/constraints.ts";
import { type ControlProblem, hasPhases } from "../../problem/language/control_problem.ts";
import type { Comparison } from "../../problem/language/expression.ts";
import type { Variable } from "../../problem/language/variables.ts";
import type { Condition, Follower, Formulation, Span } from "./formulation.ts";
import { asWritten } from "./localise.ts";
import { placeRegions, type Region } from "./placed_regions.ts";

/** `excess <= 0` within a span. An equality gives two of these. */
export interface Inequality extends Span {
  /** The index of the system's condition that it comes from. */
  constraint: number;
  excess: Node;
  /** The conditions that switch it on: it holds where each has a difference below zero. */
  guards: number[];
}

/**
 * A problem in the form that the methods take, still in the user's units: autonomous, with a cost at the
 * last node only. Its `point` is one node of a trajectory: the problem's states and any auxiliary ones, the
 * clocks and the cost's integrals where they are needed, the problem's controls and any auxiliary ones, and
 * the dilation.
 */
export interface System {
  problem: ControlProblem;
  graph: Graph;
  variables: Variable[];
  /** How many of the variables are states. */
  states: number;
  /**
   * The states from `firstQuadrature` on start at zero and integrate their rates. Only the cost reads the
   * states from `firstIntegral` on.
   */
  firstQuadrature: number;
  firstIntegral: number;
  /**
   * The indices of the states t and (time in the phase) / (its guessed duration), or -1 where there is none.
   */
  clock: number;
  phaseClock: number;
  /** For each phase: the derivative of each state with respect to time, and the states as it begins. */
  rates: Node[][];
  jumps: Node[][];
  /** For each state, whether it never changes. */
  isConstant: boolean[];
  /**
   * The formulation's conditions, followed by their guards. A guard is listed to get a size, and need not
   * hold.
   */
  conditions: Condition[];
  inequalities: Inequality[];
  followers: Follower[];
  cost: Node;
  regions: Region[];
}

export function buildSystem(
  problem: ControlProblem,
  formulation: Formulation = asWritten(problem),
): System {
  const { graph, time, states, controls, phases, clock } = problem;
  const { dynamics, integrals, integrands, auxiliaryStates, auxiliaryControls } = formulation;
  const used = [
    ...[...dynamics, ...integrands, ...phases.map(({ jump }) => jump)].flat(),
    ...formulation.conditions.flatMap(nodesOf),
    formulation.cost,
  ];
  const hasClock = time.fixed || time.max !== undefined ||
    pointsRead(used).includes(clock.value);
  const quadrature = (name: string): Variable => ({
    name,
    group: name,
    guess: [graph.zero],
    initial: graph.zero,
  });
  const clocks = [
    ...hasClock ? [{ ...quadrature("t"), final: time.fixed ? time.guess : undefined }] : [],
    ...hasPhases(problem) ? [quadrature("phase clock")] : [],
  ];
  const variables: Variable[] = [
    ...states,
    ...auxiliaryStates.map(({ variable }) => variable),
    ...clocks,
    ...integrals.map((_, i) => quadrature(`integral ${i}`)),
    ...controls,
    ...auxiliaryControls.map(({ variable }) => variable),
    { name: "dilation", group: "dilation", guess: [time.guess] },
  ];
  const order = [
    ...states.keys(),
    ...auxiliaryStates.map(({ input }) => input.value),
    ...clocks.map(({ name }) => name === "t" ? clock.value : -1),
    ...integrals,
    ...controls.map((_, i) => states.length + i),
    ...auxiliaryControls.map(({ input }) => input.value),
    formulation.dilation.value,
  ];
  const adopt = (nodes: readonly Node[]): Node[] =>
    substitute(
      graph,
      nodes,
      ({ op, value }) => op === "point" ? graph.input("point", order.indexOf(value)) : undefined,
    );

  const firstQuadrature = states.length + auxiliaryStates.length;
  const firstIntegral = firstQuadrature + clocks.length;
  const phaseClock = hasPhases(problem) ? firstIntegral - 1 : -1;
  const rates = phases.map(({ duration }, p) =>
    adopt([
      ...dynamics[p],
      ...clocks.map(({ name }) => name === "t" ? graph.one : graph.div(graph.one, duration.guess)),
      ...integrands[p],
    ])
  );
  const jumps = phases.map(({ jump }) => {
    const own = adopt(jump);
    return rates[0].map((_, i) =>
      own[i] ?? (i === phaseClock ? graph.zero : graph.input("point", i))
    );
  });
  const { conditions, inequalities } = adoptConditions(graph, formulation.conditions, adopt);
  const cones = { path: adopt(formulation.cones), final: adopt(formulation.finalCones) };
  return {
    problem,
    graph,
    variables,
    firstQuadrature,
    firstIntegral,
    phaseClock,
    rates,
    jumps,
    conditions,
    inequalities,
    states: rates[0].length,
    clock: hasClock ? firstQuadrature : -1,
    isConstant: rates[0].map((_, i) =>
      phases.every((_, p) => rates[p][i] === graph.zero && jumps[p][i] === graph.input("point", i))
    ),
    followers: formulation.followers.map((one) => {
      const [input, value] = adopt([one.input, one.value]);
      return { ...one, input, value };
    }),
    cost: adopt([formulation.cost])[0],
    regions: placeRegions(problem, variables, inequalities, cones),
  };
}

function adoptConditions(
  graph: Graph,
  written: Condition[],
  adopt: (nodes: Node[]) => Node[],
): Pick<System, "conditions" | "inequalities"> {
  const adopted = <T extends Comparison>(one: T, difference: Node): T & { difference: Node } => {
    const nodes = adopt([one.left, one.right, difference]);
    return { ...one, left: nodes[0], right: nodes[1], difference: nodes[2], guards: [] };
  };
  const conditions = written.map((one) => adopted(one, one.difference));
  const inequalities = written.flatMap(({ guards: own, name, equal, phase, at }, constraint) => {
    const guards = own.map((guard) =>
      conditions.push(
        adopted({ ...guard, name, phase, at, guards: [] }, graph.sub(guard.left, guard.right)),
      ) - 1
    );
    const { difference } = conditions[constraint];
    return [difference, ...equal ? [graph.neg(difference)] : []]
      .map((excess) => ({ constraint, excess, guards, phase, at }));
  });
  return { conditions, inequalities };
}

/** The bounds on the dilation, on the duration of each phase, and on the final time. */
export function timeBoxes(
  { graph, problem: { time, phases }, variables, clock, phaseClock }: System,
): Region[] {
  return phases.flatMap(({ name, duration: { guess, fixed, min, max, dilation } }, phase) => {
    const box = (
      at: Span["at"],
      index: number,
      below?: Node,
      above?: Node,
      name?: string,
    ): Region => (
      {
        kind: "box",
        axes: [{ index, centre: graph.zero }],
        below,
        above,
        inequality: -1,
        phase,
        at,
        name,
      }
    );
    const [least, most] = [min, max].map((limit) =>
      fixed ? graph.one : limit && graph.div(limit, guess)
    );
    return [
      box("path", variables.length - 1, ...dilation),
      ...time.max ? [box("path", clock, undefined, time.max, "time.max")] : [],
      ...phaseClock >= 0 && (least || most)
        ? [box("final", phaseClock, least, most, `${name}.duration`)]
        : [],
    ];
  });
}
