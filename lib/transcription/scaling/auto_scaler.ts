import type { Method } from "../../problem/language/settings.ts";
import type { System } from "../formulation/system.ts";
import { timeFractions, type Trajectory } from "../mesh/times.ts";
import type { Scaling } from "../model/model.ts";
import { ConditionSizes, type Derivative } from "./condition_sizes.ts";
import { CostCurvature } from "./cost_curvature.ts";
import { CostSize } from "./cost_size.ts";
import { CostTargets } from "./cost_targets.ts";
import { backEndFactors, phaseFactors } from "./phase_scales.ts";
import { ScaleFinder, type Scales } from "./scales.ts";

/**
 * How large a problem's quantities are along one trajectory, in the user's units. The solver's scaling, the
 * flight check's tolerances and the feedback's weights are each derived from these, by their own rules.
 */
export interface Magnitudes {
  /** For each variable: how far it moves, or could by the dynamics. */
  variables: number[];
  /** For each condition: how much it could change. */
  conditions: number[];
  /** What an error of the cost is relative to: the cost's size, or its value if that is smaller. */
  cost: number;
}

/** The scaling that suits a trajectory, with the measurements that it was made from. */
export interface AutoScaling
  extends Scaling, Pick<Scales, "efforts" | "widths" | "stiffnessRatio"> {
  magnitudes: Magnitudes;
}

/** A control's scale is at least this fraction of the most that both its limits and the cost allow. */
const LEAST_USE = 0.1;

export class AutoScaler {
  #scales: ScaleFinder;
  #conditions: ConditionSizes;
  #cost: CostSize;
  #curvature: CostCurvature;
  #targets: CostTargets;

  constructor(readonly system: System) {
    this.#scales = new ScaleFinder(system);
    this.#conditions = new ConditionSizes(system);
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
    const derivatives = this.#conditions.derivatives(parameters, points);
    const { scales: natural, middles: offsets, size, ...rest } = this.#findScales(
      parameters,
      points,
      solved,
      least,
      derivatives,
    );
    const { scales, cost } = this.#curvature.adjust(parameters, points, natural, size);
    const factors = phaseFactors(this.system, points, natural, solved);
    const { sizes, floors } = this.#conditions.find(parameters, points, {
      derivatives,
      natural,
      factors,
      method,
      solved,
    });
    return {
      magnitudes: {
        variables: natural,
        conditions: floors,
        cost: this.#cost.measure(parameters, points, cost),
      },
      efforts: rest.efforts,
      widths: rest.widths,
      stiffnessRatio: rest.stiffnessRatio,
      scales: this.#scales.withGiven(scales),
      offsets,
      sizes,
      cost,
      phaseFractions: timeFractions(points),
      phaseFactors: backEndFactors(this.system, points, natural, factors),
    };
  }

  /**
   * The natural scales and the cost's size. A trajectory at rest
   * has no ranges, and in scales taken from it the cost would look stationary. So the scales are found again
   * if the cost has a target beyond them, or if a control could be used far more.
   */
  #findScales(
    parameters: Float64Array,
    points: Trajectory,
    solved: boolean,
    least: number[],
    derivatives: Derivative[],
  ): Scales & { size: number } {
    const find = (leastRanges: number[]): Scales & { size: number } => {
      const found = this.#scales.find(parameters, points, solved, {
        leastRanges,
        least,
        derivatives,
      });
      return { ...found, size: this.#cost.find(parameters, points, found.scales, solved) };
    };
    const first = find([]);
    const targets = this.#targets.find(parameters, points, first.size);
    const leastRanges = this.#curvature.units(parameters, points, first.size).slice(0, -1).map(
      (unit, i) => {
        if (i < this.system.states) return targets[i] ?? 0;
        // A limit may be far wider than any solution needs, so by itself it sets a scale only for a guess.
        const usable = solved && unit === Infinity ? unit : Math.min(unit, first.widths[i]);
        return usable < Infinity && LEAST_USE * usable > first.scales[i] ? LEAST_USE * usable : 0;
      },
    );
    return leastRanges.some((range, i) => range > first.scales[i]) ? find(leastRanges) : first;
  }
}

/** The largest ratio, either way up, between corresponding scales of two scalings. */
export function mismatch(a: Scaling, b: Scaling): number {
  const factor = (x: number, y: number): number => Math.max(x / y, y / x);
  let most = factor(a.cost, b.cost);
  for (let i = 0; i < a.scales.length; i++) most = Math.max(most, factor(a.scales[i], b.scales[i]));
  for (let p = 0; p < a.phaseFractions.length; p++) {
    most = Math.max(most, factor(a.phaseFractions[p], b.phaseFractions[p]));
  }
  return most;
}

/** Which variables stay so far from zero that f32 should hold them as changes from an offset. */
export function farFromZero({ scales, offsets }: Scaling): boolean[] {
  return scales.map((scale, i) => i < scales.length - 1 && Math.abs(offsets[i]) > 6 * scale);
}
