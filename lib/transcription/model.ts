import { affine } from "../graph/affine.ts";
import { gradient, jacobian } from "../graph/derivative.ts";
import type { Graph, Node } from "../graph/graph.ts";
import { Hoister, recentre } from "../graph/precision.ts";
import { pointsRead } from "../graph/walk.ts";
import type { Method, Settings } from "../problem/settings.ts";
import { inScale, project, type Scaled } from "./projection.ts";
import type { Region } from "./regions.ts";
import { type System, timeBoxes } from "./system.ts";

/** The sizes that every back end works with. */
export interface Shape {
  nodes: number;
  /** For the paper's method the last state is the violation integral. */
  states: number;
  /** The last control is the dilation. */
  controls: number;
  /** The rows after an interval's dynamics that bound a linear function of its two nodes. */
  bounds: number;
  /** The rows after those, which hold whichever path constraints are nearest their limits. */
  slots: number;
  /** The inequalities that can fill a slot. */
  sampled: number;
}

/** The functions of one scaled node. */
export interface Functions<T> {
  /** The derivative of each state with respect to normalised time. */
  rate: T;
  /** The entries of that derivative's Jacobian, in the order of `Model.pattern`. */
  jacobian: T;
  /** The cost, its gradient, and the cost without its constant part, whose changes f32 can tell. */
  cost: T;
  /** Each sampled inequality, as a share of its size. */
  excess: T;
  /** The gradient of the sum of `weight × excess`. */
  excessGradient: T;
  /** The nearest point of the regions. */
  project: T;
  /** The point with its fixed initial or final values put in, and at the end within the final cones. */
  pinFirst: T;
  pinLast: T;
  /** The least and the greatest mean of an interval's scaled dilation, if `time.step` is given. */
  stepRange: T;
}

/** A problem as a back end sees it: scaled to order one, with no names and no units. */
export interface Model {
  method: Method;
  settings: Settings;
  shape: Shape;
  functions: Functions<Node[]>;
  pattern: { row: number; column: number }[];
  /** For each sampled inequality, whether a projection already keeps it at the nodes. */
  heldAtNodes: boolean[];
  /** What the functions read as `given`, as expressions of what {@link modelInputs} lists. */
  constants: Node[];
  /** For each of the system's variables, its place in a node. */
  places: number[];
  /** For each of them, whether it is measured from its offset and not from zero. */
  centred: boolean[];
}

/** What a case is scaled by. */
export interface Scaling<T = number> {
  scales: T[];
  offsets: T[];
  /** For each constraint, the size that the tolerance on limits is a share of. */
  sizes: T[];
  cost: T;
}

/** The array from which a case's constants are worked out. */
export function modelInputs(parameters: ArrayLike<number>, scaling: Scaling): Float64Array {
  const { scales, offsets, sizes, cost } = scaling;
  return new Float64Array(Array.from(parameters).concat(scales, offsets, sizes, cost));
}

function scalingInputs({ graph, problem, variables }: System, centred: boolean[]): Scaling<Node> {
  let next = problem.varied.length;
  const input = (): Node => graph.input("given", next++);
  return {
    scales: variables.map(input),
    offsets: variables.map(input).map((offset, i) => centred[i] ? offset : graph.zero),
    sizes: problem.constraints.map(input),
    cost: input(),
  };
}

/** Only the variables marked in `centred` have an offset, which costs operations. */
export function buildModel(system: System, method: Method, centred: boolean[]): Model {
  const { graph: g, problem, variables, inequalities } = system;
  const { settings, time } = problem;
  const states = system.states + (method === "paper" ? 1 : 0);
  const places = variables.map((_, i) => i < system.states ? i : i - system.states + states);
  const width = places.at(-1)! + 1;
  const scaling = scalingInputs(system, centred);
  const scaled = places.map((place, i): Scaled => ({
    value: g.input("point", place),
    offset: scaling.offsets[i],
    scale: scaling.scales[i],
  }));
  const split = scaled.map(({ value, offset, scale }) => ({
    base: offset,
    change: g.mul(scale, value),
  }));
  const inScaled = (nodes: Node[]): Node[] => recentre(g, nodes, split);
  const asNode = (values: Node[]): Node[] =>
    Array.from({ length: width }, (_, j) => values[places.indexOf(j)] ?? g.input("point", j));

  const onControls = ({ axes }: Region): boolean =>
    axes.every(({ index }) => index >= system.states);
  const regions = system.regions.filter((region) =>
    method === "fast" || (region.kind === "box" && onControls(region))
  );
  // A convex set of controls that holds at two nodes holds on the line between them.
  const unheld = inequalities.flatMap(({ excess, constraint }, i) => {
    const region = regions.find(({ inequality }) => inequality === i);
    if ((region && onControls(region)) || pointsRead([excess]).length === 0) return [];
    const share = g.div(inScaled([excess])[0], scaling.sizes[constraint]);
    return [{ share, heldAtNodes: region !== undefined }];
  });
  const sampled = method === "fast" ? unheld : [];
  const excess = sampled.map(({ share }) => share);

  const dilation = scaled.at(-1)!;
  const rate = inScaled(system.rates).map((value, i) =>
    g.mul(g.div(dilation.scale, scaled[i].scale), g.mul(dilation.value, value))
  );
  if (method === "paper") {
    const beyond = unheld.map(({ share }) => g.apply("max", g.zero, share));
    const weight = settings.paper.violation_weight;
    rate.push(g.times(weight, g.mul(dilation.value, g.dot(beyond, beyond))));
  }
  const derivatives = jacobian(g, rate, width);
  const cost = scaledCost(system, scaling, inScaled);
  const pinned = (end: "initial" | "final", free: Node[]): Node[] =>
    asNode(
      scaled.map((one, i) => variables[i][end] ? inScale(g, one, variables[i][end]) : free[i]),
    );
  const pinFirst = pinned("initial", scaled.map(({ value }) => value)).fill(
    g.zero,
    system.states,
    states,
  );
  const weighted = g.sum(excess.map((node, i) => g.mul(g.input("weight", i), node)));

  const everywhere = regions.filter(({ isFinal }) => !isFinal);
  const hoister = new Hoister(g);
  const functions = mapFunctions({
    rate,
    jacobian: derivatives.map(({ node }) => node),
    cost: [cost, ...gradient(g, cost, width), movingPart(g, cost)],
    excess,
    excessGradient: gradient(g, weighted, width),
    project: asNode(project(g, [...everywhere, ...timeBoxes(system)], scaled)),
    pinFirst,
    pinLast: pinned("final", project(g, regions.filter(({ isFinal }) => isFinal), scaled)),
    stepRange: (time.step ?? []).map((step) =>
      inScale(g, dilation, g.times(settings.nodes - 1, step))
    ),
  }, (nodes) => hoister.hoist(nodes));
  const controls = width - states;
  return {
    method,
    settings,
    shape: {
      nodes: settings.nodes,
      states,
      controls,
      bounds: (time.step ? 2 : 0) + (method === "paper" ? 1 : 0),
      slots: Math.min(4 * sampled.length, settings.fast.slots ?? slotsFor(system, sampled.length)),
      sampled: sampled.length,
    },
    functions,
    pattern: derivatives.map(({ row, column }) => ({ row, column })),
    heldAtNodes: sampled.map(({ heldAtNodes }) => heldAtNodes),
    constants: hoister.constants,
    places,
    centred,
  };
}

/** A limit that binds takes a slot or two, an equality more, and no more bind than there are controls. */
function slotsFor({ variables, states, problem }: System, sampled: number): number {
  const equalities = problem.constraints.filter(({ equal }) => equal).length;
  return Math.max(5, Math.min(2 * (variables.length - states), sampled)) + 2 * equalities;
}

function movingPart(g: Graph, node: Node): Node {
  return g.sum([...affine(g, node).terms].map(([term, weight]) => g.mul(weight, term)));
}

function scaledCost(
  { graph, cost }: System,
  scaling: Scaling<Node>,
  inScaled: (nodes: Node[]) => Node[],
): Node {
  return graph.div(inScaled([cost])[0], scaling.cost);
}

export function mapFunctions<A, B>(functions: Functions<A>, map: (one: A) => B): Functions<B> {
  const entries = Object.entries(functions).map(([name, one]) => [name, map(one)]);
  return Object.fromEntries(entries) as Functions<B>;
}
