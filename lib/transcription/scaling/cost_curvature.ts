import { gradient } from "../../problem/graph/derivative.ts";
import { pointsRead } from "../../problem/graph/walk.ts";
import { type Penalty, splitSquares } from "../formulation/squares.ts";
import type { System } from "../formulation/system.ts";
import { MeanValues } from "./mean_jacobian.ts";
import { runningPenalties } from "./running_penalties.ts";

/** A move of one scale may meet a curvature of this many times the cost's size. */
const MOST_CURVATURE = 15;
/** To get there, a scale may be this many times smaller than the values that it measures. */
const MOST_SHRINKING = 100;

/**
 * A variable that the cost holds tightly, as in tracking, would need a large proximal weight, and
 * that would slow all the others. So it gets a smaller scale.
 */
export class CostCurvature {
  #curvatures: MeanValues;

  constructor(readonly system: System) {
    const { graph: g, problem, variables, isConstant, cost, clock } = system;
    // A final miss holds the whole of a state only if that is constant.
    const final = splitSquares(problem, cost).penalties
      .filter(({ miss }) => pointsRead([miss]).every((i) => isConstant[i]));
    // Two variables can move together at no cost, and small scales would hide what that gains.
    const holdsOne = ({ miss }: Penalty): boolean =>
      pointsRead([miss]).filter((i) => i !== clock || !problem.time.fixed).length === 1;
    const curvatures = runningPenalties(system).map((running) =>
      [...running, ...final].filter(holdsOne).reduce(
        (sums, { weight, miss }) =>
          gradient(g, miss, variables.length).map((derivative, i) =>
            g.add(sums[i], g.times(2, g.mul(weight, g.mul(derivative, derivative))))
          ),
        variables.map(() => g.zero),
      )
    );
    this.#curvatures = new MeanValues(system, curvatures);
  }

  /** For each variable, how much of it costs as much as `size`. */
  units(parameters: Float64Array, points: Float64Array[], size: number): number[] {
    return this.#curvatures.at(parameters, points).map((curvature) => Math.sqrt(size / curvature));
  }

  /** The scales and the cost's size. A cost that nears zero is measured no finer than f32 allows. */
  temper(
    parameters: Float64Array,
    points: Float64Array[],
    natural: number[],
    size: number,
  ): { scales: number[]; cost: number } {
    const curvatures = this.#curvatures.at(parameters, points);
    const cost = curvatures.reduce((most, curvature, i) => {
      if (curvature === 0) return most;
      const largest = Math.max(...points.map((point) => Math.abs(point[i])));
      const finest = Math.min(natural[i], largest) / MOST_SHRINKING;
      return Math.max(most, curvature * finest ** 2 / MOST_CURVATURE);
    }, size);
    const scales = natural.map((scale, i) => {
      const unit = Math.sqrt(cost / curvatures[i]);
      // A constant state has no range to go by.
      const own = this.system.isConstant[i] && unit < Infinity ? Math.max(scale, unit) : scale;
      return Math.min(own, Math.sqrt(MOST_CURVATURE) * unit);
    });
    return { scales, cost };
  }
}
