import { gradient } from "../../problem/graph/derivative.ts";
import { pointsRead } from "../../problem/graph/walk.ts";
import { type Penalty, splitSquares } from "../formulation/squares.ts";
import type { System } from "../formulation/system.ts";
import type { Trajectory } from "../mesh/times.ts";
import { MeanValues } from "./mean_jacobian.ts";
import { runningPenalties } from "./running_penalties.ts";

/** Scales shrink until the cost's curvature × scale² is at most this many times the cost's size. */
const MOST_CURVATURE = 15;
/** No scale shrinks below min(natural scale, largest value) / this. The cost's size is raised instead. */
const MOST_SHRINKING = 100;

/**
 * Shrinks the scales of the variables that the cost holds tightly, as in tracking. They would otherwise need
 * a large proximal weight, which would slow all the others.
 */
export class CostCurvature {
  #curvatures: MeanValues;

  constructor(readonly system: System) {
    const { graph: g, problem, variables, isConstant, cost, clock } = system;
    // A penalty on a final miss holds a state along the whole trajectory only if that state is constant.
    const final = splitSquares(problem, cost).penalties
      .filter(({ miss }) => pointsRead([miss]).every((i) => isConstant[i]));
    // Only penalties on a single variable count. Two variables in one penalty can move together at no cost,
    // and small scales would hide what that gains.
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

  /** For each variable, √(size / curvature): about the change in it that costs `size`. */
  units(parameters: Float64Array, points: Trajectory, size: number): number[] {
    return this.#curvatures.at(parameters, points).map((curvature) => Math.sqrt(size / curvature));
  }

  /** The shrunken scales, and the cost's size, which stays large enough for f32 when the cost nears zero. */
  temper(
    parameters: Float64Array,
    points: Trajectory,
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
