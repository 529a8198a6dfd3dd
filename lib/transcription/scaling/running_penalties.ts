import { gradient } from "../../problem/graph/derivative.ts";
import { type Penalty, splitSquares } from "../formulation/squares.ts";
import type { System } from "../formulation/system.ts";

/**
 * For each phase, the weighted squares under the cost's integrals. The weights include the dilation, so that
 * a term's mean over the phase's nodes is its contribution to the cost.
 */
export function runningPenalties(system: System): Penalty[][] {
  const { graph: g, problem, variables, states, cost, firstIntegral } = system;
  const dilation = g.input("point", variables.length - 1);
  const factors = gradient(g, cost, states);
  return system.rates.map((rates) =>
    factors.flatMap((by, i) =>
      i < firstIntegral ? [] : splitSquares(problem, g.mul(by, rates[i])).penalties
    )
      .map(({ weight, miss }) => ({ weight: g.mul(weight, dilation), miss }))
  );
}
