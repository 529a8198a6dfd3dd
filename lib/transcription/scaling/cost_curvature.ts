import { gradient } from "../../problem/graph/derivative.ts";
import { pointsRead } from "../../problem/graph/walk.ts";
import { type Penalty, splitSquares } from "../formulation/squares.ts";
import type { System } from "../formulation/system.ts";
import type { Trajectory } from "../mesh/times.ts";
import { MeanValues } from "./mean_jacobian.ts";
import { runningPenalties } from "./running_penalties.ts";

/** The cost's size is at least what an error of this fraction costs, in a variable that it holds. With less, f32 would see only rounding. */
const FINEST_ERROR = 0.0025;

/** The curvature of the cost's penalties on single variables, as in tracking. */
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

  /** The cost's size, kept large enough when the cost nears zero, and the scales, with one for each constant state that the cost holds. */
  adjust(
    parameters: Float64Array,
    points: Trajectory,
    natural: number[],
    size: number,
  ): { scales: number[]; cost: number } {
    const curvatures = this.#curvatures.at(parameters, points);
    const cost = curvatures.reduce((most, curvature, i) => {
      if (curvature === 0) return most;
      const largest = Math.max(...points.map((point) => Math.abs(point[i])));
      return Math.max(most, curvature * (FINEST_ERROR * Math.min(natural[i], largest)) ** 2);
    }, size);
    const scales = natural.map((scale, i) =>
      this.system.isConstant[i] && curvatures[i] > 0
        ? Math.max(scale, Math.sqrt(cost / curvatures[i]))
        : scale
    );
    return { scales, cost };
  }
}
