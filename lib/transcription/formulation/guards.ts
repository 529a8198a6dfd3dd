import { gradient } from "../../problem/graph/derivative.ts";
import type { Node } from "../../problem/graph/graph.ts";
import type { Inequality, System } from "./system.ts";

/** A guard g < 0 already counts as true at g < MARGIN × its size. */
const MARGIN = 0.002;

/**
 * An inequality e ≤ 0 with guards gᵢ < 0, as one function that is at most zero where the statement holds:
 *
 *     min(e, limit_tolerance × size × (1 + (|dgᵢ/dt| Δt − gᵢ) / (margin × sizeᵢ))).
 *
 * Δt is the time between two samples, which is `spacing` times the dilation. It makes e hold at the first
 * sample beyond the trigger too, so that no corner is cut between two of them. The margin keeps a violation
 * within the solver's tolerance from crossing the trigger.
 */
export function guardedExcess(
  { graph: g, problem, conditions, rates, variables }: System,
  { excess, guards, constraint, phase, at }: Inequality,
  sizes: Node[],
  spacing: Node,
): Node {
  const { limit_tolerance } = problem.settings.fast;
  const dilation = g.input("point", variables.length - 1);
  return guards.reduce((least, guard) => {
    const { difference } = conditions[guard];
    const rate = at === "path"
      ? g.dot(gradient(g, difference, rates[phase].length), rates[phase])
      : g.zero;
    const ahead = g.sub(g.mul(g.apply("abs", rate), g.mul(spacing, dilation)), difference);
    const closeness = g.add(g.div(ahead, g.times(MARGIN, sizes[guard])), g.one);
    return g.apply("min", least, g.mul(g.times(limit_tolerance, sizes[constraint]), closeness));
  }, excess);
}
