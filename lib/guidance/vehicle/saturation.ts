import { type Compiled, loadJs } from "../../problem/graph/emit_js.ts";
import type { ControlLimits } from "./equations.ts";

/** The most rounds of alternating projections onto the limits. */
const ROUNDS = 12;
/** Bisection steps for a correction that the projections leave outside the limits. */
const HALVINGS = 20;
/** An excess below this fraction of the planner's tolerance is rounding. */
const ROUNDING = 1e-7;

/** Keeps corrected controls within the vehicle's limits, whatever their shape. */
export class Saturation {
  #excesses: Compiled;
  #gradients: Compiled[];
  #values: Float64Array;
  #allowed: Float64Array;
  #gradient: Float64Array;
  #planned: Float64Array;

  constructor(readonly limits: ControlLimits, readonly states: number, readonly controls: number) {
    this.#excesses = loadJs(limits.excesses);
    this.#gradients = limits.gradients.map(loadJs);
    this.#values = new Float64Array(2 * limits.count);
    this.#allowed = new Float64Array(limits.count);
    this.#gradient = new Float64Array(controls);
    this.#planned = new Float64Array(controls);
  }

  /**
   * Adds as much of a correction to the planned `command` as the limits allow at `point`, whose controls
   * it overwrites. A violation that the plan itself has, within the planner's tolerance, is allowed to
   * stay. `scales` are the controls' scales.
   */
  correct(
    command: Float64Array,
    correction: Float64Array,
    point: Float64Array,
    parameters: Float64Array,
    scales: number[],
  ): void {
    const { states, controls } = this;
    const values = this.#values;
    const planned = this.#planned;
    for (let j = 0; j < controls; j++) point[states + j] = planned[j] = command[j];
    this.#excesses(values, parameters, point);
    let isPlanWithin = true;
    for (let c = 0; c < this.limits.count; c++) {
      const excess = values[2 * c];
      const tolerance = values[2 * c + 1];
      this.#allowed[c] = excess > 0 && excess <= tolerance ? excess : 0;
      isPlanWithin &&= excess <= tolerance;
    }
    for (let j = 0; j < controls; j++) point[states + j] += correction[j];
    let violated = this.#firstViolated(point, parameters, 0);
    for (let turn = 0; violated >= 0 && turn < ROUNDS * this.limits.count; turn++) {
      this.#project(violated, point, parameters, scales);
      violated = this.#firstViolated(point, parameters, violated + 1);
    }
    if (violated >= 0 && isPlanWithin) this.#backtrack(point, parameters);
    for (let j = 0; j < controls; j++) command[j] = point[states + j];
  }

  /** The index of the first violated limit, searching cyclically from `from`, or -1. */
  #firstViolated(point: Float64Array, parameters: Float64Array, from: number): number {
    const values = this.#values;
    const { count } = this.limits;
    this.#excesses(values, parameters, point);
    for (let i = 0; i < count; i++) {
      const c = (from + i) % count;
      if (values[2 * c] > this.#allowed[c] + ROUNDING * values[2 * c + 1]) return c;
    }
    return -1;
  }

  /** u ← u − e S² ∇e / ‖S ∇e‖², the nearest point in the scales S at which the linearised excess e is zero. */
  #project(c: number, point: Float64Array, parameters: Float64Array, scales: number[]): void {
    const { states, controls } = this;
    const gradient = this.#gradient;
    this.#gradients[c](gradient, parameters, point);
    let square = 0;
    for (let j = 0; j < controls; j++) square += (scales[j] * gradient[j]) ** 2;
    if (!(square > 0)) return;
    const length = (this.#values[2 * c] - this.#allowed[c]) / square;
    for (let j = 0; j < controls; j++) {
      point[states + j] -= length * scales[j] ** 2 * gradient[j];
    }
  }

  /** Bisects between the planned and the corrected controls for the last point within the limits. */
  #backtrack(point: Float64Array, parameters: Float64Array): void {
    const { states, controls } = this;
    const within = this.#planned;
    const beyond = point.slice(states, states + controls);
    for (let halving = 0; halving < HALVINGS; halving++) {
      for (let j = 0; j < controls; j++) point[states + j] = (within[j] + beyond[j]) / 2;
      const side = this.#firstViolated(point, parameters, 0) < 0 ? within : beyond;
      side.set(point.subarray(states, states + controls));
    }
    point.set(within, states);
  }
}
