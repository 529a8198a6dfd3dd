import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import { pointsRead } from "../../problem/graph/walk.ts";
import type { System } from "../formulation/system.ts";
import { byPhase, onMesh, type Trajectory } from "../mesh/times.ts";
import { halfTurns, regionWidths } from "./ceilings.ts";
import { type Gain, keepResolvable, raiseAlongChains } from "./chains.ts";
import type { Derivative } from "./condition_sizes.ts";
import { sameUnitGroups, sharedScaleGroups } from "./groups.ts";
import { MeanJacobian, MeanValues } from "./mean_jacobian.ts";
import { OffPoles } from "./off_poles.ts";

export const SCALING = {
  /** A state's scale is at least min(leastReach × its reach, widths × the width of its limits). */
  leastReach: 0.02,
  widths: 4,
  /**
   * A state's scale is at least drift × its mean rate × the shorter of the final time and its time constant.
   */
  drift: 0.25,
  /** A scale is at least this fraction of the largest among the variables of its unit. Solves with no metric need that. */
  sameUnit: 0.25,
  /** A control's scale is at least this fraction of its effort, so that one at rest can still move the states. */
  leastEffort: 0.3,
  /**
   * The dilation's scale over the final time. Below one, the grid moves more slowly than the trajectory on
   * it.
   */
  dilation: 0.55,
};

export interface Scales {
  scales: number[];
  middles: number[];
  /** For each variable, the least change in it that moves some state by that state's scale. */
  efforts: number[];
  /** For each variable, how far its own box or ball lets it move. */
  widths: number[];
  /** The final time, over the shortest time constant of any state. */
  stiffnessRatio: number;
}

/**
 * Finds how much each variable can be expected to move. It starts from the ranges along a
 * trajectory, and reads the rest from the limits and the dynamics: a state's reach is how far its
 * inputs could drive it, and an input's effort is how much of it drives a state by its scale.
 * Every rule is a ratio of like quantities, so other units give the same scaled problem.
 */
export class ScaleFinder {
  #jacobian: MeanJacobian;
  #sharedScale: number[][];
  #sameUnit: number[][];

  #findWidths: Compiled;
  #widths: Float64Array;
  #rates: Compiled[];
  #meanRates: MeanValues;
  #gains: Gain[] = [];
  #drifts: number[] = [];
  #derivatives: Derivative[] = [];
  /** The states that the cost reads or that have a final value. */
  #targeted: number[];
  #halfTurns: number[];
  #offPoles: OffPoles;
  /** For each ball or cone, the variables that share its scale. */
  #axes: number[][];

  constructor(readonly system: System) {
    this.#jacobian = new MeanJacobian(system, system.rates);
    this.#sharedScale = sharedScaleGroups(system, this.#jacobian);
    this.#axes = system.regions.filter(({ axes }) => axes.length > 1)
      .map(({ axes }) => this.#sharedScale.find((set) => set.includes(axes[0].index))!);

    this.#sameUnit = sameUnitGroups(system);
    this.#rates = system.rates.map((rates) => compileJs(rates));
    this.#meanRates = new MeanValues(system, system.rates);
    const read = pointsRead([system.cost]);
    this.#targeted = [...system.isConstant.keys()].filter((i) =>
      read.includes(i) || system.variables[i].final
    );
    this.#findWidths = compileJs(regionWidths(system));
    this.#widths = new Float64Array(system.variables.length);
    this.#halfTurns = halfTurns(system);
    this.#offPoles = new OffPoles(system);
  }

  /** Each variable is taken to move by at least its entry of `leastRanges`, and no scale is below `least`. */
  find(
    parameters: Float64Array,
    points: Trajectory,
    solved: boolean,
    { leastRanges = [], least = [], derivatives = [] }: {
      leastRanges?: number[];
      least?: number[];
      derivatives?: Derivative[];
    } = {},
  ): Scales {
    const widths = this.#widths;
    this.#derivatives = derivatives;
    this.#findWidths(widths, parameters);
    const duration = byPhase(points).reduce(
      (whole, own) =>
        whole + own.reduce((sum, point) => sum + point[point.length - 1], 0) / own.length,
      0,
    );
    const { scales, middles } = this.#ranges(points);
    points = this.#offPoles.of(parameters, points);
    // Gains are linearisations, which fail beyond half a turn. So only a state's own range may exceed that.
    const most = this.#halfTurns.map((turn, i) =>
      i < this.system.states ? Math.max(turn, scales[i]) : turn
    );
    leastRanges.forEach((range, i) => scales[i] = Math.max(scales[i], Math.min(range, widths[i])));
    // Only the controls take their floor now. A state with no range must stay at zero, to be inferred from
    // them.
    for (let i = this.system.states; i < least.length; i++) {
      scales[i] = Math.max(scales[i], least[i]);
    }
    scales[scales.length - 1] = SCALING.dilation * duration;
    this.#equalise(scales);
    let stiffnessRatio = 1;
    // Later rounds perturb the points, to find derivatives that vanish on the trajectory itself.
    for (let round = 0; round < 4; round++) {
      const jacobian = this.#jacobian.at(
        parameters,
        round === 0 ? points : perturbed(points, scales),
        !solved,
      );
      const times = this.#responseTimes(jacobian, duration);
      this.#gains = this.#gainsOf(jacobian, times);
      if (round === 0) {
        this.#findDrifts(parameters, points, times, solved);
        stiffnessRatio = duration / Math.min(...times);
      }
      this.#infer(scales);
      if (!solved && this.#coverDefects(parameters, points, scales, leastRanges)) {
        this.#infer(scales);
      }
      const last = scales.findLastIndex((scale) => !(scale > 0));
      if (last < 0) break;
      // A scale that no rule has found falls back to the variable's value, the width of its limits, or one.
      for (let i = round === 3 ? 0 : last; round > 0 && i <= last; i++) {
        scales[i] ||= Math.abs(middles[i]) || (widths[i] < Infinity && widths[i]) || 1;
      }
      this.#equalise(scales);
    }
    least.forEach((floor, i) => scales[i] = Math.max(scales[i], floor));
    const chains = { system: this.system, gains: this.#gains, widths };
    if (least.length > 0 || !solved) {
      raiseAlongChains(scales, chains, {
        targeted: this.#targeted,
        halfTurns: this.#halfTurns,
        leastReach: SCALING.leastReach,
      });
      this.#equalise(scales);
    }
    keepResolvable(scales, chains);
    this.#equalise(scales);
    most.forEach((ceiling, i) => scales[i] = Math.min(scales[i], ceiling));
    return { scales, middles, efforts: this.#efforts(scales), widths: [...widths], stiffnessRatio };
  }

  /** The scales with the user's own put in. The axes of a ball or cone must still share one. */
  withGiven(scales: number[]): number[] {
    const given = this.system.variables.map(({ scale }) => scale ?? 0);
    for (const group of this.#axes) {
      const largest = group.reduce((most, i) => Math.max(most, given[i]), 0) ||
        group.reduce((most, i) => Math.max(most, scales[i]), 0);
      group.forEach((i) => given[i] = largest);
    }
    return scales.map((scale, i) => given[i] || scale);
  }

  /** Zero stands for a scale that is not known yet. */
  #ranges(points: Trajectory): { scales: number[]; middles: number[] } {
    const middles: number[] = [];
    const scales = this.system.variables.map((_, i) => {
      let low = Infinity;
      let high = -Infinity;
      for (let k = 0; k < points.length; k++) {
        low = Math.min(low, points[k][i]);
        high = Math.max(high, points[k][i]);
      }
      middles.push((low + high) / 2);
      const size = Math.max(-low, high);
      const range = high - low > 1e-12 * size ? high - low : 0;
      if (i < this.system.states) {
        return this.system.isConstant[i] ? 0 : range;
      }
      return Math.max(range, Math.min(size, this.#widths[i] || Infinity));
    });
    return { scales, middles };
  }

  /**
   * For each state, how long it integrates its inputs: the duration, or its time constant if that is shorter.
   */
  #responseTimes(jacobian: number[], duration: number): number[] {
    const { entries, mirrors } = this.#jacobian;
    const times = this.system.isConstant.map(() => duration);
    entries.forEach(({ row, column }, e) => {
      if (mirrors[e] < 0) return;
      times[row] = Math.min(
        times[row],
        (row === column ? 1 : 2) / Math.sqrt(jacobian[e] * jacobian[mirrors[e]]),
      );
    });
    return times;
  }

  #gainsOf(jacobian: number[], times: number[]): Gain[] {
    return this.#jacobian.entries
      .map(({ row, column }, e) => ({ state: row, input: column, gain: jacobian[e] * times[row] }))
      .filter(({ state, input, gain }) => state !== input && gain > 0);
  }

  /** A guess may hold a state still although its own rate would move it. */
  #findDrifts(
    parameters: Float64Array,
    points: Trajectory,
    times: number[],
    solved: boolean,
  ): void {
    this.#drifts = this.#meanRates.at(parameters, points, !solved).map((rate, i) =>
      Math.min(SCALING.drift * rate * times[i], this.#widths[i])
    );
  }

  /**
   * A guess need not obey the dynamics, and then its ranges may be far too small: a speed that starts
   * at 0.02 must still carry a position 100 further. So where a state cannot reach its final value with
   * its inputs at their scales, its strongest input gets the scale that it takes, and so on back to a
   * control. Says whether any scale rose.
   */
  #coverDefects(
    parameters: Float64Array,
    points: Trajectory,
    scales: number[],
    leastRanges: number[],
  ): boolean {
    const { variables, states, clock } = this.system;
    const rates = new Float64Array(states);
    const defects = Array.from(rates, (_, i) => points.at(-1)![i] - points[0][i]);
    const { phaseOf, weights } = points.mesh;
    points.forEach((point, k) => {
      this.#rates[phaseOf[k]](rates, parameters, point);
      rates.forEach((rate, i) => defects[i] -= weights[k] * point.at(-1)! * rate);
    });
    let hasRisen = false;
    defects.forEach((defect, first) => {
      const chain = [clock];
      for (
        let state = first,
          needed = variables[first].final ? Math.abs(defect) : leastRanges[first] ?? 0;;
      ) {
        chain.push(state);
        const [strongest] = this.#gains
          .filter((one) => one.state === state && !chain.includes(one.input))
          .sort((a, b) => b.gain * scales[b.input] - a.gain * scales[a.input]);
        needed = strongest && Math.min(needed / strongest.gain, this.#widths[strongest.input]);
        if (!(needed > scales[strongest?.input] && needed < Infinity)) return;
        scales[state = strongest.input] = needed;
        hasRisen = true;
      }
    });
    return hasRisen;
  }

  /**
   * For each constant state, the change in it that moves a condition as much as any other variable's scale
   * does. It is the least over the conditions, since one may hardly depend on it.
   */
  #compared(scales: number[]): number[] {
    const least = scales.map(() => Infinity);
    for (const own of Map.groupBy(this.#derivatives, ({ condition }) => condition).values()) {
      const range = Math.max(...own.map(({ variable, mean }) => mean * scales[variable]));
      for (const { variable, mean } of own) {
        if (this.system.isConstant[variable] && range > 0) {
          least[variable] = Math.min(least[variable], range / mean);
        }
      }
    }
    return least;
  }

  #efforts(scales: number[]): number[] {
    const least = scales.map(() => Infinity);
    for (const { state, input, gain } of this.#gains) {
      if (!(scales[state] > 0) || state >= this.system.firstQuadrature) continue;
      least[input] = Math.min(least[input], scales[state] / gain);
    }
    return least;
  }

  #reaches(scales: number[]): number[] {
    const most = scales.map(() => 0);
    for (const { state, input, gain } of this.#gains) {
      most[state] = Math.max(most[state], gain * scales[input]);
    }
    return most;
  }

  #infer(scales: number[]): void {
    const { states, variables } = this.system;
    const widths = this.#widths;
    const known = scales.map((scale) => scale > 0);
    const free = (): number[] =>
      this.#reaches(scales).map((reach, i) => variables[i].final ? 0 : reach / 2);
    // A limit that is anywhere near the effort is likely to be used.
    const needed = (): number[] =>
      this.#efforts(scales).map((effort, i) =>
        widths[i] > 0 && widths[i] < 30 * effort && effort < Infinity ? widths[i] : 2 * effort
      );
    while (!scales.every((scale) => scale > 0)) {
      const rules = [
        free,
        needed,
        () => this.#reaches(scales),
        () => this.#drifts,
        () => this.#compared(scales),
      ];
      if (!rules.some((rule) => this.#fill(scales, rule()))) break;
    }
    this.#efforts(scales).forEach((effort, i) => {
      if (i < states || !known[i] || effort === Infinity || i === scales.length - 1) return;
      scales[i] = Math.max(scales[i], Math.min(SCALING.leastEffort * effort, widths[i]));
    });
    this.#equalise(scales);
    for (let pass = 0; pass < 2; pass++) {
      this.#reaches(scales).forEach((reach, i) => {
        const least = Math.min(SCALING.leastReach * reach, SCALING.widths * widths[i]);
        scales[i] = Math.max(scales[i], least, this.#drifts[i] ?? 0);
      });
      this.#equalise(scales);
    }
  }

  /** Fills the scales that are still zero from `values`, and says whether it filled any. */
  #fill(scales: number[], values: number[]): boolean {
    const filled = [...values.keys()].filter((i) =>
      !(scales[i] > 0) && values[i] > 0 && values[i] < Infinity
    );
    for (const i of filled) scales[i] = Math.min(values[i], this.#widths[i] || Infinity);
    this.#equalise(scales);
    return filled.length > 0;
  }

  #equalise(scales: number[]): void {
    const largest = (set: number[]): number =>
      set.reduce((most, i) => scales[i] > most ? scales[i] : most, 0);
    for (const sameUnit of this.#sameUnit) {
      const least = SCALING.sameUnit * largest(sameUnit);
      for (const i of sameUnit) {
        if (scales[i] > 0) scales[i] = Math.max(scales[i], Math.min(least, this.#widths[i]));
      }
    }
    for (const group of this.#sharedScale) {
      const scale = largest(group);
      for (const i of group) scales[i] = scale;
    }
  }
}

function perturbed(points: Trajectory, scales: number[]): Trajectory {
  return onMesh(
    points.mesh,
    points.map((point, k) =>
      point.map((value, i) => value + 0.3 * scales[i] * Math.sin(1 + 2.4 * k + 1.7 * i * i))
    ),
  );
}
