import { type Compiled, compileJs } from "../graph/emit_js.ts";
import type { Method } from "../problem/settings.ts";
import type { Scaling } from "../transcription/model.ts";
import type { System, Trajectory } from "../transcription/system.ts";
import { type ConstraintMeasure, limitSize, measureNodes } from "./constraint_sizes.ts";
import { CostCurvature } from "./cost_curvature.ts";
import { CostSize } from "./cost_size.ts";
import { CostTargets } from "./cost_targets.ts";
import { MeanJacobian } from "./mean_jacobian.ts";
import { ScaleFinder, type Scales } from "./scales.ts";

/** What a trajectory says about the sizes in a problem. */
export interface AutoScaling
  extends Scaling, Pick<Scales, "efforts" | "widths" | "stiffnessRatio"> {
  /** The scales as the trajectory and the dynamics alone would have them. */
  natural: number[];
  /** For each constraint, the least that its tolerance is measured against. */
  floors: number[];
  /** What an error of the cost is a share of: its size, or its value if that is smaller. */
  costMeasure: number;
}

/** A limit on states alone is measured against no less than this share of its natural range. */
const STATE_FLOOR = 0.1;
/** A control's scale is at least this share of what its limits allow and the cost can afford. */
const LEAST_USE = 0.1;

export class AutoScaler {
  #scales: ScaleFinder;
  #jacobian: MeanJacobian;
  #measures: Compiled;
  #cost: CostSize;
  #curvature: CostCurvature;
  #targets: CostTargets;

  constructor(readonly system: System) {
    const { problem, inequalities } = system;
    const excesses = problem.constraints.map((_, c) =>
      inequalities.find(({ constraint }) => constraint === c)!.excess
    );
    this.#scales = new ScaleFinder(system);
    this.#jacobian = new MeanJacobian(system, excesses);
    this.#measures = compileJs(system.adopt(measureNodes(problem)));
    this.#cost = new CostSize(system);
    this.#curvature = new CostCurvature(system);
    this.#targets = new CostTargets(system);
  }

  /**
   * `solved` says that the points obey the dynamics, so that their ranges can be trusted. No natural
   * scale is below `least`.
   */
  find(
    parameters: Float64Array,
    points: Trajectory,
    method: Method,
    solved: boolean,
    least: number[] = [],
  ): AutoScaling {
    const { problem, states } = this.system;
    const { scales: natural, middles, efforts, widths, stiffnessRatio, size } = this.#findScales(
      parameters,
      points,
      solved,
      least,
    );
    const ranges = new Float64Array(problem.constraints.length);
    const hasControls = new Set<number>();
    const jacobian = this.#jacobian.at(parameters, points);
    this.#jacobian.entries.forEach(({ row, column }, e) => {
      ranges[row] = Math.sqrt(ranges[row] ** 2 + (jacobian[e] * natural[column]) ** 2);
      if (column >= states) hasControls.add(row);
    });
    const floors = problem.constraints.map(({ equal }, c) =>
      ranges[c] * (equal || hasControls.has(c) ? 1 : STATE_FLOOR)
    );
    const { scales, cost } = this.#curvature.temper(parameters, points, natural, size);
    return {
      natural,
      efforts,
      widths,
      stiffnessRatio,
      floors,
      scales: this.#scales.withGiven(scales),
      offsets: middles,
      sizes: this.#measure(parameters, points).map((measure, c) =>
        limitSize(problem, method, measure, solved ? floors[c] : ranges[c])
      ),
      cost,
      costMeasure: this.#cost.measure(parameters, points, cost),
    };
  }

  /**
   * The natural scales and the cost's size. A trajectory at rest has no ranges, and in scales that
   * followed it the cost would look stationary. So they are found again if the cost has a target beyond
   * them, or if a control could be used far more.
   */
  #findScales(
    parameters: Float64Array,
    points: Trajectory,
    solved: boolean,
    least: number[],
  ): Scales & { size: number } {
    const find = (ways: number[]): Scales & { size: number } => {
      const found = this.#scales.find(parameters, points, solved, ways, least);
      return { ...found, size: this.#cost.find(parameters, points, found.scales, solved) };
    };
    const first = find([]), targets = this.#targets.find(parameters, points, first.size);
    const ways = this.#curvature.units(parameters, points, first.size).slice(0, -1).map(
      (unit, i) => {
        if (i < this.system.states) return targets[i] ?? 0;
        // A limit may be far wider than any solution needs, so it only speaks for a guess.
        const usable = solved && unit === Infinity ? unit : Math.min(unit, first.widths[i]);
        return usable < Infinity && LEAST_USE * usable > first.scales[i] ? LEAST_USE * usable : 0;
      },
    );
    return ways.some((way, i) => way > first.scales[i]) ? find(ways) : first;
  }

  #measure(parameters: Float64Array, points: Trajectory): ConstraintMeasure[] {
    const found = this.system.problem.constraints.map(() => ({ limit: 0, span: 0, term: 0 }));
    const values = new Float64Array(3 * found.length);
    for (const point of points) {
      this.#measures(values, parameters, point);
      found.forEach((measure, c) => {
        measure.limit = values[3 * c + 1];
        if (-values[3 * c] > measure.span) measure.span = -values[3 * c];
        if (values[3 * c + 2] > measure.term) measure.term = values[3 * c + 2];
      });
    }
    return found;
  }
}

/** The largest factor by which a scale of one differs from that of the other. */
export function mismatch(a: Scaling, b: Scaling): number {
  const factor = (x: number, y: number): number => Math.max(x / y, y / x);
  return a.scales.reduce(
    (most, scale, i) => Math.max(most, factor(scale, b.scales[i])),
    factor(a.cost, b.cost),
  );
}

/** Which variables stay so far from zero that f32 should hold them as changes from an offset. */
export function farFromZero({ scales, offsets }: Scaling): boolean[] {
  return scales.map((scale, i) => i < scales.length - 1 && Math.abs(offsets[i]) > 6 * scale);
}
