import { gradient } from "../graph/derivative.ts";
import { type Penalty, splitSquares } from "../transcription/squares.ts";
import type { System } from "../transcription/system.ts";

/** The penalties under the cost's integrals, weighted so that their mean over the nodes is their cost. */
export function runningPenalties(system: System): Penalty[] {
  const { graph: g, problem, variables, rates, cost, firstQuadrature } = system;
  const dilation = g.input("point", variables.length - 1);
  return gradient(g, cost, rates.length)
    .flatMap((by, i) =>
      i < firstQuadrature ? [] : splitSquares(problem, g.mul(by, rates[i])).penalties
    )
    .map(({ weight, miss }) => ({ weight: g.mul(weight, dilation), miss }));
}
