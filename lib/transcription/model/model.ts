import { allocated } from "../../base/numbers/buffers.ts";
import { affine } from "../../problem/graph/affine.ts";
import { gradient, inPattern, jacobian, unionOf } from "../../problem/graph/derivative.ts";
import type { Graph, Node } from "../../problem/graph/graph.ts";
import { Hoister, recentre } from "../../problem/graph/precision.ts";
import { pointsRead } from "../../problem/graph/walk.ts";
import type { Method, Settings } from "../../problem/language/settings.ts";
import type { Span } from "../formulation/formulation.ts";
import { guardedExcess } from "../formulation/guards.ts";
import type { Region } from "../formulation/placed_regions.ts";
import { type System, timeBoxes } from "../formulation/system.ts";
import { leastDensity, type Mesh, meshOf, nodeAt } from "../mesh/mesh.ts";
import { inScale, project, type Scaled } from "./projection.ts";

/** Constraints are sampled at this many even steps along each interval. */
export const SAMPLES = 16;

/** The sizes that every back end works with. */
export interface Shape {
  nodes: number;
  /** For the paper's method the last state is the violation integral. */
  states: number;
  /** The last control is the dilation. */
  controls: number;
  /** How many rows follow an interval's defects to bound a linear function of its two nodes. */
  bounds: number;
  /** How many slots an interval has: its last rows, for the path-constraint samples nearest their limits. */
  slots: number;
  /** How many inequalities are sampled, and so can fill a slot. */
  sampled: number;
}

/** The functions of one scaled node. */
export interface Functions<T> {
  /** The derivative of each state with respect to normalised time. */
  rate: T;
  /** The entries of that derivative's Jacobian, in the order of `Model.pattern`. */
  jacobian: T;
  /** The cost, its gradient, and the cost less its constant part, in which f32 can resolve small changes. */
  cost: T;
  /** Each sampled inequality, divided by its size. */
  excess: T;
  /** The gradient of the sum of `weight × excess`. */
  excessGradient: T;
  /** The projection onto the boxes, balls and cones. */
  project: T;
  /** The point with the fixed values and bounds at the start of a phase, or at its end, imposed. */
  pinFirst: T;
  pinLast: T;
  /** The least and the greatest mean of an interval's scaled dilation, if `time.step` is given. */
  stepRange: T;
}

/** Where a sampled inequality holds: `between` nodes alone if a projection keeps it at them. */
export type Holds = Span["at"] | "between" | "never";

/** The intervals of a phase, or the one interval from the last node of a phase to the first of the next. */
export interface Segment {
  firstNode: number;
  lastNode: number;
  /** A jump is one step of Euler's method, with the rate that ends at the new states. */
  isJump: boolean;
  functions: Functions<Node[]>;
  holds: Holds[];
  /** For each sampled inequality, the index of the system's condition that it comes from. */
  conditions: number[];
  /** For each ball and cone, the places of its axes. */
  rounds: number[][];
}

/** A problem as a back end sees it: scaled to order one, with no names and no units. */
export interface Model {
  method: Method;
  settings: Settings;
  shape: Shape;
  mesh: Mesh;
  /** How many of the system's conditions are the problem's own constraints. */
  constraints: number;
  segments: Segment[];
  /** The index in `segments` of each interval, and of each node's phase. */
  intervalSegments: number[];
  nodeSegments: number[];
  pattern: { row: number; column: number }[];
  /** What the functions read as `given`, as expressions of what {@link modelInputs} lists. */
  constants: Node[];
  /** For each of the system's variables, its place in a node. */
  places: number[];
  /** For each of the system's variables, whether it is measured from its offset and not from zero. */
  centred: boolean[];
  /** The defect rows, numbered through all the intervals, that are linearly dependent on the others. */
  dependentRows: number[];
}

/** The scaling of one case: value = offset + scale × scaled value. */
export interface Scaling<T = number> {
  scales: T[];
  offsets: T[];
  /** For each condition, the size that `limit_tolerance` is relative to. */
  sizes: T[];
  cost: T;
  /** For each phase, its fraction of the final time. The scale of its dilation is multiplied by that. */
  phaseFractions: T[];
  /** With phases: for each phase in turn, what each variable's scale is multiplied by there. */
  phaseFactors: T[];
}

/** The scale of a variable in a phase. */
export function scaleIn(
  { scales, phaseFractions, phaseFactors }: Scaling,
  phase: number,
  variable: number,
): number {
  if (variable === scales.length - 1) return scales[variable] * phaseFractions[phase];
  return phaseFactors.length === 0
    ? scales[variable]
    : scales[variable] * (phaseFactors[phase * scales.length + variable] ?? 1);
}

/** The array from which a case's constants are worked out. */
export function modelInputs(parameters: ArrayLike<number>, scaling: Scaling): Float64Array {
  const { scales, offsets, sizes, cost, phaseFractions, phaseFactors } = scaling;
  const parts = [parameters, scales, offsets, sizes, [cost], phaseFractions, phaseFactors];
  const inputs = allocated(parts.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const part of parts) for (let i = 0; i < part.length; i++) inputs[at++] = part[i];
  return inputs;
}

function scalingInputs(
  { graph, problem, variables, conditions }: System,
  centred: boolean[],
): Scaling<Node> {
  let next = problem.varied.length;
  const input = (): Node => graph.input("given", next++);
  return {
    scales: variables.map(input),
    offsets: variables.map(input).map((offset, i) => centred[i] ? offset : graph.zero),
    sizes: conditions.map(input),
    cost: input(),
    phaseFractions: problem.phases.map(() => problem.phases.length > 1 ? input() : graph.one),
    phaseFactors: problem.phases.length > 1
      ? problem.phases.flatMap(() => variables.map(input))
      : [],
  };
}

/** Only the variables marked in `centred` have an offset, which costs operations. */
export function buildModel(system: System, method: Method, centred: boolean[]): Model {
  const { graph: g, problem, variables } = system;
  const { settings, time } = problem;
  const states = system.states + (method === "paper" ? 1 : 0);
  const places = variables.map((_, i) => i < system.states ? i : i - system.states + states);
  const width = places.at(-1)! + 1;
  const mesh = meshOf(problem, settings.nodes);
  const layout = { method, states, places, scaling: scalingInputs(system, centred) };
  const drafts = problem.phases.flatMap((_, phase) => [
    ...phase > 0 ? [draftJump(system, layout, phase)] : [],
    draftPhase(system, layout, phase),
  ]);
  const jacobians = drafts.map(({ functions }) => jacobian(g, functions.rate, width));
  const pattern = unionOf(jacobians);
  const sampled = Math.max(...drafts.map(({ holds }) => holds.length));
  const hoister = new Hoister(g);
  const segments = drafts.map(({ functions, holds, ...rest }, s): Segment => {
    const excess = Array.from({ length: sampled }, (_, i) => functions.excess[i] ?? g.zero);
    const weighted = g.sum(excess.map((node, i) => g.mul(g.input("weight", i), node)));
    const whole = {
      ...functions,
      jacobian: inPattern(g, jacobians[s], pattern),
      excess,
      excessGradient: gradient(g, weighted, width),
    };
    return {
      ...rest,
      functions: mapFunctions(whole, (nodes) => hoister.hoist(nodes)),
      holds: excess.map((_, i) => holds[i] ?? "never"),
    };
  });
  return {
    method,
    settings,
    shape: {
      nodes: settings.nodes,
      states,
      controls: width - states,
      bounds: (time.step ? 2 : 0) + (method === "paper" ? 1 : 0),
      slots: Math.min(
        4 * sampled,
        Math.max(...problem.phases.map((_, phase) => slotsFor(system, phase, segments[2 * phase]))),
      ),
      sampled,
    },
    mesh,
    constraints: problem.constraints.length,
    segments,
    intervalSegments: mesh.phaseOf.slice(1).map((phase, k) => phase + mesh.phaseOf[k]),
    nodeSegments: mesh.phaseOf.map((phase) => 2 * phase),
    pattern,
    constants: hoister.constants,
    places,
    centred,
    dependentRows: [],
  };
}

/** Where a system's variables lie in a model's node, and how they are scaled. */
interface Layout extends Pick<Model, "method" | "places"> {
  states: number;
  scaling: Scaling<Node>;
}

/** A segment before its derivatives are taken. */
type Draft = Omit<Segment, "functions"> & {
  functions: Omit<Functions<Node[]>, "jacobian" | "excessGradient">;
};

/** The scaled variables of a phase's nodes, and `inScaled`, which rewrites expressions in terms of them. */
function scaledIn(
  { graph: g }: System,
  { places, scaling }: Layout,
  phase: number,
): { scaled: Scaled[]; inScaled(nodes: Node[]): Node[] } {
  const scaled = places.map((place, i): Scaled => ({
    value: g.input("point", place),
    offset: scaling.offsets[i],
    scale: i < places.length - 1
      ? g.mul(scaling.phaseFactors[phase * places.length + i] ?? g.one, scaling.scales[i])
      : g.mul(scaling.phaseFractions[phase], scaling.scales[i]),
  }));
  const split = scaled.map(({ value, offset, scale }) => ({
    base: offset,
    change: g.mul(scale, value),
  }));
  return { scaled, inScaled: (nodes) => recentre(g, nodes, split) };
}

function draftJump(system: System, layout: Layout, phase: number): Draft {
  const { graph: g, problem, jumps } = system;
  const { scaled, inScaled } = scaledIn(system, layout, phase - 1);
  const mesh = meshOf(problem, problem.settings.nodes);
  const lastNode = nodeAt(mesh, phase, "initial");
  const next = scaledIn(system, layout, phase).scaled;
  // The scaled value changes with its scale too, where the state itself does not.
  const rate = inScaled(jumps[phase].map((value, i) => g.sub(value, g.input("point", i)))).map(
    (change, i) => {
      const rescaling = g.sub(g.div(scaled[i].scale, next[i].scale), g.one);
      return g.times(
        mesh.nodes - 1,
        g.add(g.div(change, next[i].scale), g.mul(rescaling, scaled[i].value)),
      );
    },
  );
  const functions = {
    rate,
    cost: [],
    excess: [],
    project: [],
    pinFirst: [],
    pinLast: [],
    stepRange: [],
  };
  return {
    firstNode: lastNode - 1,
    lastNode,
    isJump: true,
    functions,
    holds: [],
    conditions: [],
    rounds: [],
  };
}

function draftPhase(system: System, layout: Layout, phase: number): Draft {
  const { graph: g, problem, variables, inequalities } = system;
  const { settings, time, phases } = problem;
  const { method, states, places, scaling } = layout;
  const { scaled, inScaled } = scaledIn(system, layout, phase);
  const mesh = meshOf(problem, settings.nodes);
  // The SCP kernels take one interval length for each phase.
  const density = leastDensity(mesh, phase);
  const width = places.at(-1)! + 1;
  const asNode = (values: Node[]): Node[] =>
    Array.from({ length: width }, (_, j) => values[places.indexOf(j)] ?? g.input("point", j));

  const onControls = ({ axes }: Region): boolean =>
    axes.every(({ index }) => index >= system.states);
  const regions = [
    ...system.regions.filter((region) =>
      method === "fast" || (region.kind === "box" && onControls(region))
    ),
    ...timeBoxes(system),
  ].filter((region) => region.phase === phase);
  // A convex set of controls that holds at two nodes holds on the line between them.
  const unheld = inequalities.flatMap((inequality, i) => {
    const { excess, constraint, at } = inequality;
    const region = regions.find((one) => one.inequality === i);
    const isHeld = region && (at !== "path" || onControls(region));
    if (inequality.phase !== phase || isHeld || pointsRead([excess]).length === 0) return [];
    const guarded = guardedExcess(
      system,
      inequality,
      scaling.sizes,
      g.constant(1 / (density * SAMPLES)),
    );
    return [{
      relativeExcess: g.div(inScaled([guarded])[0], scaling.sizes[constraint]),
      constraint,
      holds: region ? "between" as const : at,
    }];
  });
  const sampled = method === "fast" ? unheld : [];

  // The back ends integrate every interval over Δτ = 1 / (nodes − 1), so the rates carry the true length.
  const dilation = scaled.at(-1)!;
  const timeScale = g.times((mesh.nodes - 1) / density, dilation.scale);
  const rate = inScaled(system.rates[phase]).map((value, i) =>
    g.mul(g.div(timeScale, scaled[i].scale), g.mul(dilation.value, value))
  );
  if (method === "paper") {
    const beyond = unheld.map(({ relativeExcess }) => g.apply("max", g.zero, relativeExcess));
    rate.push(
      g.times(settings.paper.violation_weight, g.mul(dilation.value, g.dot(beyond, beyond))),
    );
  }
  const isLast = phase === phases.length - 1;
  const cost = g.div(inScaled([system.cost])[0], scaling.cost);
  const within = (at: Span["at"]): Node[] =>
    project(g, regions.filter((region) => region.at === at), scaled);
  const pinned = (end: "initial" | "final", isFixed: boolean): Node[] =>
    asNode(
      within(end).map((free, i) =>
        isFixed && variables[i][end] ? inScale(g, scaled[i], variables[i][end]) : free
      ),
    );
  return {
    firstNode: nodeAt(mesh, phase, "initial"),
    lastNode: nodeAt(mesh, phase, "final"),
    isJump: false,
    functions: {
      rate,
      cost: isLast ? [cost, ...gradient(g, cost, width), movingPart(g, cost)] : [],
      excess: sampled.map(({ relativeExcess }) => relativeExcess),
      project: asNode(within("path")),
      pinFirst: pinned("initial", phase === 0).fill(g.zero, system.states, states),
      pinLast: pinned("final", isLast),
      stepRange: (time.step ?? []).map((step) => inScale(g, dilation, g.times(density, step))),
    },
    holds: sampled.map(({ holds }) => holds),
    conditions: sampled.map(({ constraint }) => constraint),
    rounds: regions.filter(({ axes }) => axes.length > 1).map(({ axes }) =>
      axes.map(({ index }) => places[index])
    ),
  };
}

/**
 * The slots that a phase needs. An active limit takes one or two and an equality more, and no more limits are
 * active than there are controls. Each condition at an end of the phase takes one besides.
 */
function slotsFor(
  { variables, states, conditions, problem }: System,
  phase: number,
  { holds }: Segment,
): number {
  const count = (...kinds: Holds[]): number => holds.filter((kind) => kinds.includes(kind)).length;
  const equalities =
    conditions.filter((one) => one.equal && one.phase === phase && one.at === "path").length;
  const onPath = Math.max(5, Math.min(2 * (variables.length - states), count("path", "between"))) +
    2 * equalities;
  return (problem.settings.fast.slots ?? onPath) + count("initial", "final");
}

function movingPart(g: Graph, node: Node): Node {
  return g.sum([...affine(g, node).terms].map(([term, weight]) => g.mul(weight, term)));
}

export function mapFunctions<A, B>(functions: Functions<A>, map: (one: A) => B): Functions<B> {
  const entries = Object.entries(functions).map(([name, one]) => [name, map(one)]);
  return Object.fromEntries(entries) as Functions<B>;
}
