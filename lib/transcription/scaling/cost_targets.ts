import { gradient } from "../../problem/graph/derivative.ts";
import type { Node } from "../../problem/graph/graph.ts";
import { type Penalty, splitSquares } from "../formulation/squares.ts";
import type { System } from "../formulation/system.ts";
import type { Trajectory } from "../mesh/times.ts";
import { MeanValues } from "./mean_jacobian.ts";
import { runningPenalties } from "./running_penalties.ts";

/** A state's scale is at least this fraction of its distance from its target in the cost. */
const TARGET_FRACTION = 0.3;

/**
 * Finds how far each state is from its target, the value that minimises its squares in the cost. A trajectory
 * that rests far from its target shows no range, and in a scale taken from that it would look stationary.
 */
export class CostTargets {
  #running: MeanValues;
  #final: MeanValues;

  constructor(readonly system: System) {
    const { graph: g, problem, cost } = system;
    // For each state: what its penalties cost, and what they would at a distance of one.
    const sums = (penalties: Penalty[]): Node[] => {
      const values = problem.states.flatMap(() => [g.zero, g.zero]);
      for (const { weight, miss } of penalties) {
        gradient(g, miss, problem.states.length).forEach((derivative, i) => {
          if (derivative === g.zero || derivative.moves) return;
          [miss, derivative].forEach((root, j) =>
            values[2 * i + j] = g.add(values[2 * i + j], g.mul(weight, g.mul(root, root)))
          );
        });
      }
      return values;
    };
    const means = (lists: Node[][]): MeanValues =>
      new MeanValues(system, lists.flat().every((value) => value === g.zero) ? [[]] : lists);
    this.#running = means(runningPenalties(system).map(sums));
    this.#final = means([sums(splitSquares(problem, cost).penalties)]);
  }

  /** The least scale of each state. A penalty below a tenth of the cost's `size` counts proportionally less. */
  find(parameters: Float64Array, points: Trajectory, size: number): number[] {
    const sums = [
      this.#running.at(parameters, points),
      this.#final.over(parameters, [points.slice(-1)], [1]),
    ];
    return this.system.problem.states.map((_, i) =>
      sums.reduce((most, { [2 * i]: paid, [2 * i + 1]: unit }) => {
        const distance = Math.sqrt(paid / unit) * Math.min(1, 10 * paid / size);
        return distance > 0 && distance < Infinity
          ? Math.max(most, TARGET_FRACTION * distance)
          : most;
      }, 0)
    );
  }
}
