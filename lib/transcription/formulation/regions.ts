import { type Affine, affine, asLine } from "../../problem/graph/affine.ts";
import { type Graph, isConstant, type Node } from "../../problem/graph/graph.ts";
import { isSquare } from "./squares.ts";

/** A variable, measured from a centre. */
export interface Axis {
  index: number;
  centre: Node;
}

type Shape =
  | { kind: "box"; axes: [Axis]; below?: Node; above?: Node }
  | { kind: "ball"; axes: Axis[]; radius: Node }
  /** Opens along the first axis, in the direction of `sign`, by the half-angle `angle`. */
  | { kind: "cone"; axes: Axis[]; sign: number; angle: Node };

/** A convex set with a closed-form projection, and the index of the inequality that describes it. */
export type Recognised = Shape & { inequality: number };

/** `factor × ‖point[axes] − centres‖` */
export interface Length {
  axes: Axis[];
  factor: number;
}

/**
 * Finds the boxes, balls and cones among the inequalities. Projecting onto the results one after the other
 * is the exact projection onto all of them and onto those that are `kept` already; any that would spoil this
 * is left out. `pinned` lists the sets of variables that a boundary value fixes at one node.
 */
export function recogniseRegions(
  graph: Graph,
  excesses: Node[],
  pinned: number[][],
  kept: Shape[] = [],
): Recognised[] {
  const found = excesses.flatMap((excess, inequality): Recognised[] => {
    const shape = recognise(graph, affine(graph, excess));
    if (!shape || !isPinnedWhole(shape, pinned)) return [];
    return shape.kind !== "box" && isEquality(graph, excess, excesses)
      ? []
      : [{ ...shape, inequality }];
  });
  const added: Recognised[] = [];
  for (const kind of ["cone", "ball", "box"]) {
    for (const region of found.filter((region) => region.kind === kind)) {
      if ([...kept, ...added].every((earlier) => composes(earlier, region))) added.push(region);
    }
  }
  return added;
}

/**
 * Whether the opposite inequality is there too. A ball or cone is then not projected onto: it would meet the
 * linearisation of its own outside in one point, which leaves no step.
 */
function isEquality(graph: Graph, excess: Node, excesses: Node[]): boolean {
  return excesses.some((other) => {
    const { offset, terms } = affine(graph, graph.add(excess, other));
    return terms.size === 0 && offset === graph.zero;
  });
}

/**
 * Whether each boundary fixes all axes of a shape or none. Fixing some would leave another shape for the
 * rest.
 */
function isPinnedWhole({ axes }: Shape, pinned: number[][]): boolean {
  return pinned.every((set) => new Set(axes.map(({ index }) => set.includes(index))).size === 1);
}

function composes(first: Shape, second: Shape): boolean {
  if (!first.axes.some((a) => second.axes.some((b) => a.index === b.index))) return true;
  if (first.kind === "box") return second.kind === "box";
  return first.kind === "cone" && second.kind === "ball" &&
    first.axes.every((a) => second.axes.some((b) => a.index === b.index && a.centre === b.centre));
}

function recognise(graph: Graph, sum: Affine): Shape | undefined {
  if (![...sum.terms.values()].every(isConstant)) return undefined;
  const terms = [...sum.terms].map(([node, weight]) => ({ node, weight: weight.value }));
  const bound = (weight: number): Node => graph.times(-1 / weight, sum.offset);
  const squares = asSquares(graph, sum);
  if (squares) {
    const area = graph.apply("max", graph.zero, bound(squares.factor ** 2));
    return ball(graph, squares.axes, graph.apply("sqrt", area));
  }
  if (terms.length === 2) return linearCone(graph, terms, sum.offset);
  if (terms.length !== 1) return undefined;
  const [{ node, weight }] = terms;
  if (node.op === "point") {
    const axes: [Axis] = [{ index: node.value, centre: graph.zero }];
    return { kind: "box", axes, [weight > 0 ? "above" : "below"]: bound(weight) };
  }
  if (node.op === "atan2") return angularCone(graph, node, weight, bound(weight));
  const length = weight > 0 ? asLength(graph, node) : undefined;
  if (!length) return undefined;
  return ball(graph, length.axes, graph.apply("max", graph.zero, bound(weight * length.factor)));
}

function ball(graph: Graph, axes: Axis[], radius: Node): Shape {
  return axes.length > 1
    ? { kind: "ball", axes, radius }
    : { kind: "box", axes: [axes[0]], below: graph.neg(radius), above: radius };
}

/** `atan2(‖across‖, along) <= limit`, or the elevation `atan2(along, ‖across‖) >= limit`. */
function angularCone(graph: Graph, node: Node, weight: number, limit: Node): Shape | undefined {
  const [first, second] = weight > 0 ? node.args : node.args.toReversed();
  const [across, along] = [asLength(graph, first), asLine(graph, second)];
  if (!across || !along || Math.abs(Math.abs(along.slope) / across.factor - 1) > 1e-12) return;
  if (across.axes.some(({ index }) => index === along.index)) return undefined;
  const angle = weight > 0 ? limit : graph.sub(graph.constant(Math.PI / 2), limit);
  if (isConstant(angle) && !(angle.value >= 0 && angle.value <= Math.PI / 2)) return undefined;
  const axis = { index: along.index, centre: graph.times(-1 / along.slope, along.offset) };
  return { kind: "cone", axes: [axis, ...across.axes], sign: Math.sign(along.slope), angle };
}

/** `k ‖across‖ <= along + c`, or `k ‖v‖ <= v[i]`. */
function linearCone(
  graph: Graph,
  terms: { node: Node; weight: number }[],
  offset: Node,
): Shape | undefined {
  const [along, other] = terms[0].node.op === "point" ? terms : terms.toReversed();
  const length = other.weight > 0 ? asLength(graph, other.node) : undefined;
  if (along.node.op !== "point" || !length) return undefined;
  const axis = { index: along.node.value, centre: graph.times(-1 / along.weight, offset) };
  const k = other.weight * length.factor / Math.abs(along.weight);
  const own = length.axes.find(({ index }) => index === axis.index);
  const across = length.axes.filter((one) => one !== own);
  if (own && (own.centre !== axis.centre || k > 1 || across.length === 0)) return undefined;
  const angle = graph.constant(own ? Math.acos(k) : Math.atan2(1, k));
  return { kind: "cone", axes: [axis, ...across], sign: -Math.sign(along.weight), angle };
}

export function asLength(graph: Graph, node: Node): Length | undefined {
  if (node.op === "norm" || node.op === "abs") return lengthOf(graph, node.args, () => 1);
  if (node.op !== "sqrt") return undefined;
  const sum = affine(graph, node.args[0]);
  return sum.offset === graph.zero ? asSquares(graph, sum) : undefined;
}

/** The norm whose square the terms of `sum` add up to. */
function asSquares(graph: Graph, sum: Affine): Length | undefined {
  const terms = [...sum.terms];
  const isPositive = ([term, weight]: [Node, Node]): boolean =>
    isSquare(term) && isConstant(weight) && weight.value > 0;
  if (terms.length === 0 || !terms.every(isPositive)) return undefined;
  return lengthOf(graph, terms.map(([{ args }]) => args[0]), (i) => Math.sqrt(terms[i][1].value));
}

function lengthOf(
  graph: Graph,
  parts: readonly Node[],
  weight: (i: number) => number,
): Length | undefined {
  const lines = parts.flatMap((part) => asLine(graph, part) ?? []);
  if (new Set(lines.map(({ index }) => index)).size < parts.length) return undefined;
  const factors = lines.map(({ slope }, i) => Math.abs(slope) * weight(i));
  if (factors.some((factor) => Math.abs(factor / factors[0] - 1) > 1e-12)) return undefined;
  return {
    factor: factors[0],
    axes: lines.map(({ index, slope, offset }) => ({
      index,
      centre: graph.times(-1 / slope, offset),
    })),
  };
}
