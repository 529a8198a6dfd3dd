import { affine } from "../graph/affine.ts";
import type { Node } from "../graph/graph.ts";
import type { Problem } from "../problem/problem.ts";
import type { Method } from "../problem/settings.ts";

/** How one constraint's tolerance is measured: plain numbers, so that a worker can be sent them. */
export interface ConstraintMeasure {
  /** The constant side, or zero if there is none. */
  limit: number;
  /** The farthest that the trajectory is from the limit, on the allowed side. */
  span: number;
  /** The largest term that is added or compared. */
  term: number;
}

/** For each constraint: its excess, its constant limit or zero, and its largest term. */
export function measureNodes({ graph: g, constraints }: Problem): Node[] {
  return constraints.flatMap(({ left, right, equal }) => {
    const terms = [left, right].flatMap((side) => {
      const { offset, terms } = affine(g, side);
      return [offset, ...[...terms].map(([term, weight]) => g.mul(weight, term))];
    });
    const difference = g.sub(left, right);
    return [
      equal ? g.apply("abs", difference) : difference,
      g.apply("abs", [right, left].find(({ moves }) => !moves) ?? g.zero),
      terms.reduce((most, term) => g.apply("max", most, g.apply("abs", term)), g.zero),
    ];
  });
}

/**
 * The size of which a constraint may be exceeded by `limit_tolerance`. `floor` is how much the
 * constraint could change, which stands in where the trajectory gives nothing to measure against.
 */
export function limitSize(
  { settings }: Problem,
  method: Method,
  { limit, span, term }: ConstraintMeasure,
  floor: number,
): number {
  // A limit that rounding alone keeps from zero, such as cos(90 deg), is zero.
  if (limit > 1e-9 * floor) return Math.min(limit, Math.max(span, floor) || limit);
  const share = settings.check.term_tolerance / settings[method].limit_tolerance;
  return share * (Math.max(term, floor) || 1);
}
