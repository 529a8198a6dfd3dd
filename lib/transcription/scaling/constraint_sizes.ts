import { affine } from "../../problem/graph/affine.ts";
import type { Graph, Node } from "../../problem/graph/graph.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import type { Comparison } from "../../problem/language/expression.ts";
import type { Method } from "../../problem/language/settings.ts";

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
export function measureNodes(
  g: Graph,
  constraints: (Comparison & { guards: Comparison[] })[],
): Node[] {
  return constraints.flatMap(({ left, right, equal, guards }) => {
    const terms = [left, right].flatMap((side) => {
      const { offset, terms } = affine(g, side);
      return [offset, ...[...terms].map(([term, weight]) => g.mul(weight, term))];
    });
    const difference = g.sub(left, right);
    const excess = equal ? g.apply("abs", difference) : difference;
    const isOn = guards.reduce(
      (all, guard) => g.mul(all, g.apply("above", guard.right, guard.left)),
      g.one,
    );
    return [
      // While a constraint is switched off, its excess counts as −|excess|, so it is met.
      g.add(g.mul(isOn, excess), g.mul(g.sub(isOn, g.one), g.apply("abs", excess))),
      g.apply("abs", [right, left].find(({ moves }) => !moves) ?? g.zero),
      // Constant terms come first, so that their maximum is taken only once.
      terms.toSorted((a, b) => +a.moves - +b.moves)
        .reduce((most, term) => g.apply("max", most, g.apply("abs", term)), g.zero),
    ];
  });
}

/**
 * The size of a constraint: it may be exceeded by `limit_tolerance` × size. `floor` is how much the
 * constraint could change, which stands in where the trajectory gives nothing to measure against. A condition
 * at a point is treated like a final value, and may miss by `terminal_tolerance` × floor.
 */
export function limitSize(
  { settings }: ControlProblem,
  method: Method,
  { limit, span, term }: ConstraintMeasure,
  floor: number,
  isPoint: boolean,
): number {
  const { check, [method]: { limit_tolerance } } = settings;
  if (isPoint) return check.terminal_tolerance / limit_tolerance * (floor || term || 1);
  // A limit that rounding alone keeps from zero, such as cos(90 deg), is zero.
  if (limit > 1e-9 * floor) return Math.min(limit, Math.max(span, floor) || limit);
  return check.term_tolerance / limit_tolerance * (Math.max(term, floor) || 1);
}
