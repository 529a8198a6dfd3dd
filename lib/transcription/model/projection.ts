import type { Graph, Node } from "../../problem/graph/graph.ts";
import type { Region } from "../formulation/placed_regions.ts";

/** A scaled variable. In the user's units it is `offset + scale × value`. */
export interface Scaled {
  value: Node;
  offset: Node;
  scale: Node;
}

/** Converts a value from the user's units: (value − offset) / scale. */
export function inScale(g: Graph, { offset, scale }: Scaled, value: Node): Node {
  return g.div(g.sub(value, offset), scale);
}

/**
 * The nearest point of the regions, in scaled variables. The axes of a region share one scale. For a
 * box it is Π(x) = min(max(x, below), above).
 */
export function project(g: Graph, regions: Region[], variables: Scaled[]): Node[] {
  const point = variables.map(({ value }) => value);
  for (const region of regions) {
    const first = variables[region.axes[0].index];
    if (region.kind === "box") {
      const [{ index, centre }] = region.axes;
      for (const [op, bound] of [["max", region.below], ["min", region.above]] as const) {
        if (bound) {
          point[index] = g.apply(op, point[index], inScale(g, first, g.add(centre, bound)));
        }
      }
      continue;
    }
    const centres = region.axes.map(({ index, centre }) => inScale(g, variables[index], centre));
    const vector = region.axes.map(({ index }, i) => g.sub(point[index], centres[i]));
    const nearest = region.kind === "ball"
      ? ontoBall(g, vector, g.div(region.radius, first.scale))
      : ontoCone(g, vector, region.sign, region.angle);
    region.axes.forEach(({ index }, i) => point[index] = g.add(centres[i], nearest[i]));
  }
  return point;
}

/** Π(v) = v r / max(r, ‖v‖) */
function ontoBall(g: Graph, vector: Node[], radius: Node): Node[] {
  const shrink = g.apply("ratio", radius, g.apply("max", radius, g.apply("norm", ...vector)));
  return vector.map((entry) => g.mul(shrink, entry));
}

/**
 * For the cone ‖y‖ cos α ≤ x sin α. A point lies δ = max(0, ‖y‖ cos α − x sin α) outside it, so
 *
 *     Π(x, y) = (x + δ sin α, y (‖y‖ − δ cos α) / ‖y‖),
 *
 * unless ‖y‖ < δ cos α, when the apex is nearest.
 */
function ontoCone(g: Graph, [first, ...across]: Node[], sign: number, angle: Node): Node[] {
  const [sin, cos] = [g.apply("sin", angle), g.apply("cos", angle)];
  const along = g.times(sign, first);
  const width = g.apply("norm", ...across);
  const outside = g.apply("max", g.zero, g.sub(g.mul(cos, width), g.mul(sin, along)));
  const newWidth = g.sub(width, g.mul(cos, outside));
  const keep = g.sub(g.one, g.apply("above", g.zero, newWidth));
  const shrink = g.apply("ratio", g.mul(keep, newWidth), width);
  const newAlong = g.mul(keep, g.add(along, g.mul(sin, outside)));
  return [g.times(sign, newAlong), ...across.map((entry) => g.mul(shrink, entry))];
}
