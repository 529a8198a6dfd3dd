import { allocated } from "../../base/numbers/buffers.ts";
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import type { Method } from "../../problem/language/settings.ts";
import type { System } from "../formulation/system.ts";
import { byPhase, type Trajectory } from "../mesh/times.ts";
import { limitSize, measureNodes } from "./constraint_sizes.ts";
import { MeanJacobian } from "./mean_jacobian.ts";

/** A limit on states alone is measured against no less than this fraction of its natural range. */
const STATE_FLOOR = 0.1;

/** The mean of |∂condition / ∂variable| over the nodes. */
export interface Derivative {
  condition: number;
  variable: number;
  mean: number;
}

/** Measures each of a system's conditions over the nodes of its own phase. */
export class ConditionSizes {
  #phases: { own: number[]; jacobian: MeanJacobian; measures: Compiled }[];

  constructor(readonly system: System) {
    const { graph, problem, conditions } = system;
    this.#phases = problem.phases.map((_, phase) => {
      const own = [...conditions.keys()].filter((c) => conditions[c].phase === phase);
      const jacobian = new MeanJacobian(system, [own.map((c) => conditions[c].difference)]);
      return {
        own,
        jacobian,
        measures: compileJs(measureNodes(graph, own.map((c) => conditions[c]))),
      };
    });
  }

  derivatives(parameters: Float64Array, points: Trajectory): Derivative[] {
    const found: Derivative[] = [];
    byPhase(points).forEach((nodes, phase) => {
      const { own, jacobian } = this.#phases[phase];
      const means = jacobian.over(parameters, [nodes], [1]);
      jacobian.entries.forEach(({ row, column }, e) =>
        found.push({ condition: own[row], variable: column, mean: means[e] })
      );
    });
    return found;
  }

  /**
   * For each condition: its size, and the floor under that size. Both follow from its natural range, √Σ (mean
   * derivative × variable's scale)². For a guess, the size is found with the whole range as its floor.
   */
  find(
    parameters: Float64Array,
    points: Trajectory,
    { derivatives, natural, factors, method, solved }: {
      derivatives: Derivative[];
      natural: number[];
      factors: number[][];
      method: Method;
      solved: boolean;
    },
  ): { sizes: number[]; floors: number[] } {
    const { problem, conditions, states } = this.system;
    const ranges = conditions.map(() => 0);
    const isWhole = conditions.map(({ equal, at }) => equal || at !== "path");
    for (const { condition, variable, mean } of derivatives) {
      ranges[condition] = Math.sqrt(
        ranges[condition] ** 2 +
          (mean * natural[variable] * factors[conditions[condition].phase][variable]) ** 2,
      );
      if (variable >= states) isWhole[condition] = true;
    }
    const floors = ranges.map((range, c) => range * (isWhole[c] ? 1 : STATE_FLOOR));
    const sizes = [...floors];
    byPhase(points).forEach((nodes, phase) => {
      const { own, measures } = this.#phases[phase];
      const values = allocated(3 * own.length);
      const found = own.map(() => ({ limit: 0, span: 0, term: 0 }));
      for (const point of nodes) {
        measures(values, parameters, point);
        found.forEach((measure, i) => {
          measure.limit = values[3 * i + 1];
          if (-values[3 * i] > measure.span) measure.span = -values[3 * i];
          if (values[3 * i + 2] > measure.term) measure.term = values[3 * i + 2];
        });
      }
      own.forEach((c, i) =>
        sizes[c] = limitSize(
          problem,
          method,
          found[i],
          solved ? floors[c] : ranges[c],
          conditions[c].at !== "path",
        )
      );
    });
    return { sizes, floors };
  }
}
