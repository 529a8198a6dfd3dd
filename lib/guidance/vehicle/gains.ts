import { DenseLu } from "../../base/numbers/dense.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import { Linearisation, type Scaled } from "./linearisation.ts";
import { endOf, type GuidancePlan, PlanCurve } from "./plan.ts";
import { Riccati } from "./riccati.ts";

/**
 * After the cycles whose gains are wanted, the sweep goes on for `ahead` response times, in steps that grow by
 * `growth` up to one response time. Their cost to go hardly depends on the steps, since it is an optimum.
 */
const TAIL = { ahead: 6, growth: 1.25 };
/** Beyond that the equations stay as they are, until the gain changes by less than this fraction in a step. */
const SETTLING = { change: 1e-3, steps: 256 };

/** A trimmed state may drift by this fraction of its error in a response time. */
const TRIM_ERROR = 0.01;

/** A step of the sweep, with the Jacobians of `time`. One of no duration is the jump into the phase. */
interface Segment {
  phase: number;
  time: number;
  duration: number;
}

/** Finds the gains of a linear-quadratic regulator with an infinite horizon along a plan, from the planner's own equations. */
export class Gains {
  #phases: Linearisation[];
  #states: number;
  #controls: number;
  #riccati: Riccati;
  #transition: Float64Array;

  constructor(planner: ControlProblem) {
    const states = this.#states = planner.states.length;
    const controls = this.#controls = planner.controls.length;
    this.#phases = planner.phases.map((_, phase) => new Linearisation(planner, phase));
    this.#riccati = new Riccati(states, controls);
    this.#transition = new Float64Array(states * (states + controls));
  }

  /** The gains K of δu = −K δx in the user's units, for `count` cycles from a time of the plan's on. */
  along(plan: GuidancePlan, phase: number, time: number, count: number): Float64Array[] {
    const states = this.#states;
    const size = states * this.#controls;
    const riccati = this.#riccati;
    const transition = this.#transition;
    const curve = new PlanCurve(plan, this.#phases.map(({ rates }) => rates), states);
    const { scales, efforts } = plan.tunings[phase];
    const point = new Float64Array(states + this.#controls + 1);
    const scaled = plan.tunings.map((own): Scaled => ({
      parameters: plan.parameters,
      point,
      scales: [...scales, ...own.efforts],
    }));
    const weights = plan.tunings.map(({ errors }) =>
      errors.map((error, i) => (scales[i] / error) ** 2)
    );
    const between = new Float64Array(states);
    const all = new Float64Array((count + 1) * size);
    const gains = Array.from(
      { length: count + 1 },
      (_, n) => all.subarray(n * size, (n + 1) * size),
    );
    const segments = segmentsOf(plan, phase, time, count);
    for (let n = segments.length - 1; n >= 0; n--) {
      const { phase, time, duration } = segments[n];
      const gain = gains[Math.min(n, count)];
      curve.at(point, duration > 0 ? phase : phase - 1, time);
      if (duration > 0) this.#phases[phase].hold(transition, scaled[phase], duration);
      else this.#phases[phase].jump(transition, scaled[phase]);
      if (n === segments.length - 1) this.#settle(gain, weights[phase], duration);
      // By the trapezoidal rule, the states between two steps count for half of each.
      const earlier = segments[Math.max(0, n - 1)];
      const r = duration || 1;
      for (let i = 0; i < states; i++) {
        between[i] = (duration * weights[phase][i] + earlier.duration * weights[earlier.phase][i]) /
          (2 * r);
      }
      riccati.step(gain, transition, between, r);
    }
    const units = Float64Array.from(
      { length: size },
      (_, at) => efforts[Math.floor(at / states)] / scales[at % states],
    );
    for (const gain of gains) for (let at = 0; at < size; at++) gain[at] *= units[at];
    return gains.slice(0, count);
  }

  /**
   * The change of the states and then the controls that makes a plan's last node steady, so that the regulator need not
   * fight the plan's last acceleration in overtime. It is the least change z, by the regulator's weights, with
   * [A B] z + f = 0 in the states that have a weight. Those that `goOn` keep their rates instead.
   */
  trim(plan: GuidancePlan, goOn: boolean[]): Float64Array {
    const states = this.#states;
    const width = states + this.#controls;
    const linearised = this.#phases.at(-1)!;
    const { errors, scales: own, efforts, responseTime } = plan.tunings.at(-1)!;
    const scales = [...own.map((scale, i) => errors[i] < Infinity ? errors[i] : scale), ...efforts];
    const point = plan.nodes.at(-1)!.with(-1, plan.times.at(-1)!);
    const rates = new Float64Array(states);
    linearised.rates(rates, plan.parameters, point);
    linearised.slopes(this.#transition, { parameters: plan.parameters, point, scales });
    const normal = new DenseLu(width);
    const change = new Float64Array(width);
    const weight = (responseTime / TRIM_ERROR) ** 2;
    for (let j = 0; j < width; j++) normal.entries[j * (width + 1)] = 1;
    for (let i = 0; i < states; i++) {
      if (errors[i] === Infinity) continue;
      const row = this.#transition.slice(i * width, (i + 1) * width).map((slope, j) =>
        errors[j] === Infinity ? 0 : slope
      );
      row.forEach((slope, j) => {
        if (!goOn[i]) change[j] -= weight * slope * rates[i] / scales[i];
        row.forEach((other, k) => normal.entries[j * width + k] += weight * slope * other);
      });
    }
    normal.factor();
    normal.solve(change);
    return change.map((value, j) => value * scales[j] || 0);
  }

  /** Begins the sweep, by repeating its last step. */
  #settle(gain: Float64Array, weights: number[], duration: number): void {
    const before = gain.slice();
    this.#riccati.begin(weights.map(() => 0));
    for (let step = 0; step < SETTLING.steps; step++) {
      this.#riccati.step(gain, this.#transition, weights, duration);
      if (
        gain.every((one, i) =>
          Math.abs(one - before[i]) <= SETTLING.change * Math.max(Math.abs(one), SETTLING.change)
        )
      ) return;
      before.set(gain);
    }
  }
}

function segmentsOf(plan: GuidancePlan, phase: number, time: number, count: number): Segment[] {
  const { tunings, times } = plan;
  const segments: Segment[] = [];
  const add = (duration: number): void => {
    segments.push({ phase, time: time + duration / 2, duration });
    time += duration;
  };
  let step = tunings[phase].hold;
  while (segments.length < count) add(step);
  for (let ahead = 0; ahead < TAIL.ahead;) {
    const left = phase + 1 < tunings.length ? times[endOf(plan, phase, "final")] - time : Infinity;
    const { hold, responseTime } = tunings[phase];
    step = Math.min(TAIL.growth * step, Math.max(hold, responseTime));
    if (left > 0) {
      add(Math.min(step, left));
      ahead += Math.min(step, left) / responseTime;
    }
    if (left <= step && ahead < TAIL.ahead) {
      time = times[endOf(plan, phase++, "final")];
      add(0);
    }
  }
  return segments;
}
