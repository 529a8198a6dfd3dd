import type { InteriorPoint } from "./interior_point.ts";

/**
 * For each of the problem's constraints: how much cost a unit of its highest excess saves, at a solution. That is at most
 * the sum of its multipliers. A convex limit on controls alone has no price, since it holds exactly. Nor has an
 * algebraic equality, whose effect on the cost is part of the mesh's error.
 */
export function limitPrices({ program, problem, multipliers }: InteriorPoint): number[] {
  const { states, problem: { constraints } } = program.equations.system;
  const prices = constraints.map(() => 0);
  program.rows.forEach(({ constraint, variable = -1, isAlgebraic }, r) => {
    if (
      !(constraint in prices) || isAlgebraic ||
      (variable >= states && !constraints[constraint].isPoint)
    ) return;
    prices[constraint] += Math.abs(multipliers[r]) / problem.costWeight || 0;
  });
  return prices;
}
