import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import { pointsRead } from "../../problem/graph/walk.ts";
import { splitSquares, sumSquares } from "../formulation/squares.ts";
import type { System } from "../formulation/system.ts";
import type { Trajectory } from "../mesh/times.ts";
import { MeanJacobian } from "./mean_jacobian.ts";

/** Where the cost is only a final miss, the miss counts as at least this fraction of its largest value. */
const LEAST_MISS = 0.01;
/** An error of a cost that is nearly zero is measured against this fraction of its size. */
const LEAST_MEASURE = 0.05;

/**
 * Finds the cost's size, by which it is scaled: how much it changes along a trajectory. A penalty on a final
 * miss counts by its value at the end, since a solution removes nearly all of it.
 */
export class CostSize {
  #parts: Compiled;
  /** Whether the cost reads only states that never change, and so has no range. */
  #isConstant: boolean;
  #jacobian: MeanJacobian;

  constructor(system: System) {
    const { penalties, rest } = splitSquares(system.problem, system.cost);
    this.#parts = compileJs([rest, sumSquares(system.problem, penalties)]);
    this.#jacobian = new MeanJacobian(system, [[rest]]);
    this.#isConstant = pointsRead([rest]).every((i) => system.isConstant[i]);
  }

  /** What an error of the cost is relative to: |cost|, clamped between LEAST_MEASURE × size and size. */
  measure(parameters: Float64Array, points: Trajectory, size: number): number {
    const parts = new Float64Array(2);
    this.#parts(parts, parameters, points.at(-1)!);
    return Math.min(size, Math.max(Math.abs(parts[0] + parts[1]) || 0, LEAST_MEASURE * size));
  }

  find(
    parameters: Float64Array,
    points: Trajectory,
    scales: number[],
    solved: boolean,
  ): number {
    const parts = new Float64Array(2);
    let low = Infinity;
    let high = -Infinity;
    let largest = 0;
    let left = 0;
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
    const rest = Math.max(high - low, (solved && !this.#isConstant ? 0.1 : 1) * natural);
    return (rest || LEAST_MISS ** 2 * largest) + (solved ? left : largest) || 1;
  }
}
