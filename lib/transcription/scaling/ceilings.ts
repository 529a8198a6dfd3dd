/** Upper bounds on the scales, from the problem's limits and from the angles in its dynamics. */
import { affine } from "../../problem/graph/affine.ts";
import { isConstant, type Node } from "../../problem/graph/graph.ts";
import { inOrder } from "../../problem/graph/walk.ts";
import type { System } from "../formulation/system.ts";

/** How far each variable's box or ball lets it move in any phase: infinite if it has neither. */
export function regionWidths({ graph: g, problem, variables, regions }: System): Node[] {
  const unbounded = g.constant(Infinity);
  const widthIn = (phase: number, i: number): Node => {
    let [low, high, width] = [g.neg(unbounded), unbounded, unbounded];
    for (const region of regions.filter((one) => one.phase === phase && one.at === "path")) {
      const axis = region.axes.find(({ index }) => index === i);
      if (axis && region.kind === "ball") width = g.apply("min", width, region.radius);
      if (axis && region.kind === "box") {
        if (region.below) low = g.apply("max", low, g.add(axis.centre, region.below));
        if (region.above) high = g.apply("min", high, g.add(axis.centre, region.above));
      }
    }
    return g.apply("min", width, g.apply("abs", g.sub(high, low)));
  };
  return variables.map((_, i) =>
    problem.phases.map((_, phase) => widthIn(phase, i)).reduce((a, b) => g.apply("max", a, b))
  );
}

/**
 * For each variable, the change that turns a sine or cosine in the dynamics by π: infinite if it is in none.
 */
export function halfTurns({ graph, variables, rates }: System): number[] {
  const turns = variables.map(() => Infinity);
  for (const { op, args } of inOrder(rates.flat())) {
    if (op !== "sin" && op !== "cos") continue;
    for (const [term, slope] of affine(graph, args[0]).terms) {
      if (term.op !== "point" || !isConstant(slope)) continue;
      turns[term.value] = Math.min(turns[term.value], Math.PI / Math.abs(slope.value));
    }
  }
  return turns;
}
