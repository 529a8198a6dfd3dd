import { affine } from "../graph/affine.ts";
import { type Compiled, compileJs } from "../graph/emit_js.ts";
import { evaluate } from "../graph/walk.ts";
import { splitSquares, sumSquares } from "../transcription/squares.ts";
import type { System } from "../transcription/system.ts";
import { MeanJacobian } from "./mean_jacobian.ts";

/** Where the cost is only a final miss, that counts as at least this share of its largest. */
const LEAST_MISS = 0.01;

/** Whether the cost is made of squares alone, so that nothing can beat zero. */
export function isSumOfSquares({ graph, problem, cost, rates, firstQuadrature }: System): boolean {
  const { offset, terms } = affine(graph, splitSquares(problem, cost).rest);
  return offset === graph.zero &&
    [...terms].every(([{ op, value }, weight]) =>
      op === "point" && value >= firstQuadrature && value < rates.length &&
      evaluate([weight], problem.nominal)[0] > 0 &&
      splitSquares(problem, rates[value]).rest === graph.zero
    );
}

/**
 * Finds the size against which the cost is held: how much it changes along a trajectory. A penalty
 * on a final miss counts by what is left of it, since a solution removes nearly all of it.
 */
export class CostSize {
  #parts: Compiled;
  #jacobian: MeanJacobian;

  constructor(system: System) {
    const { penalties, rest } = splitSquares(system.problem, system.cost);
    this.#parts = compileJs([rest, sumSquares(system.problem, penalties)]);
    this.#jacobian = new MeanJacobian(system, [rest]);
  }

  find(
    parameters: Float64Array,
    points: Float64Array[],
    scales: number[],
    solved: boolean,
  ): number {
    const parts = new Float64Array(2);
    let low = Infinity, high = -Infinity, largest = 0, left = 0;
    for (const point of points) {
      this.#parts(parts, parameters, point);
      if (!Number.isFinite(parts[0] + parts[1])) continue;
      low = Math.min(low, parts[0]);
      high = Math.max(high, parts[0]);
      largest = Math.max(largest, left = parts[1]);
    }
    const jacobian = this.#jacobian.at(parameters, points);
    const natural = Math.hypot(
      ...this.#jacobian.entries.map(({ column }, e) => jacobian[e] * scales[column]),
    );
    const rest = Math.max(high - low, (solved ? 0.1 : 1) * natural);
    return (rest || LEAST_MISS ** 2 * largest) + (solved ? left : largest) || 1;
  }
}
