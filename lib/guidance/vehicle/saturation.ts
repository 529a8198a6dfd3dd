import { gradient } from "../../problem/graph/derivative.ts";
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import { pointsRead } from "../../problem/graph/walk.ts";
import { measureNodes } from "../../transcription/scaling/constraint_sizes.ts";
import type { FlownSystem } from "./flown_system.ts";

/** The most rounds of alternating projections onto the limits. */
const ROUNDS = 12;
/** Bisection steps for a correction that the projections leave outside the limits. */
const HALVINGS = 20;
/** The most steps along the limits; and in the controls' scales, the first one's length and the least that counts. */
const SLIDE = { steps: 32, first: 0.5, least: 1e-4 };
/** An excess below this fraction of the planner's tolerance is rounding. */
const ROUNDING = 1e-7;

/** Keeps corrected controls within the vehicle's limits, whatever their shape. */
export class Saturation {
  #excesses: Compiled;
  #gradients: Compiled[];
  #values: Float64Array;
  #gradient: Float64Array;
  #planned: Float64Array;

  /** The commands are the entries of `point` from `first` on. */
  readonly first: number;
  readonly controls: number;
  readonly count: number;

  /** A limit that reads `initial(...)` or `final(...)` is not known in mid-flight, and is left out. */
  constructor(
    { graph: g, constraints, point: { commands, planned, clock }, planner }: FlownSystem,
    phase: number,
  ) {
    const limits = constraints.filter((one) => one.phase === phase).flatMap((constraint) => {
      const [excess, , term] = measureNodes(g, [constraint]);
      const isOnControls = pointsRead([constraint.left, constraint.right]).some((i) =>
        i >= commands && i < planned
      );
      if (!isOnControls || pointsRead([excess]).some((i) => i > clock)) return [];
      return { excess, tolerance: g.times(planner.settings.fast.limit_tolerance, term) };
    });
    this.first = commands;
    this.controls = planned - commands;
    this.count = limits.length;
    this.#excesses = compileJs(limits.flatMap(({ excess, tolerance }) => [excess, tolerance]));
    this.#gradients = limits.map(({ excess }) =>
      compileJs(gradient(g, excess, planned).slice(commands))
    );
    this.#values = new Float64Array(2 * this.count);

    this.#gradient = new Float64Array(this.controls);
    this.#planned = new Float64Array(this.controls);
  }

  /**
   * Adds as much of a correction to the planned `command` as the limits allow at `point`, whose controls
   * it overwrites. `scales` are the controls' scales.
   */
  correct(
    command: Float64Array,
    correction: Float64Array,
    point: Float64Array,
    parameters: Float64Array,
    scales: number[],
  ): void {
    const { first, controls } = this;
    const values = this.#values;
    const planned = this.#planned;
    for (let j = 0; j < controls; j++) point[first + j] = planned[j] = command[j];
    this.#excesses(values, parameters, point);
    let isPlanWithin = true;
    for (let c = 0; c < this.count; c++) isPlanWithin &&= values[2 * c] <= values[2 * c + 1];
    for (let j = 0; j < controls; j++) point[first + j] += correction[j];
    if (this.#firstViolated(point, parameters, 0) >= 0) {
      const wanted = point.slice(first, first + controls);
      if (this.#bringWithin(point, parameters, scales)) {
        this.#approach(wanted, point, parameters, scales);
      } else if (isPlanWithin) {
        this.#backtrack(point, parameters);
        this.#approach(wanted, point, parameters, scales);
      }
    }
    for (let j = 0; j < controls; j++) command[j] = point[first + j];
  }

  /** Projects onto the limits in turn, and returns whether all then hold. */
  #bringWithin(point: Float64Array, parameters: Float64Array, scales: number[]): boolean {
    let violated = this.#firstViolated(point, parameters, 0);
    for (let turn = 0; violated >= 0 && turn < ROUNDS * this.count; turn++) {
      this.#project(violated, point, parameters, scales);
      violated = this.#firstViolated(point, parameters, violated + 1);
    }
    return violated < 0;
  }

  /**
   * Projections from afar may end anywhere on curved limits, as at full thrust for a command to push downwards. So the
   * controls slide along the limits to the point that is nearest to the `wanted` ones, by projected gradient descent.
   */
  #approach(
    wanted: Float64Array,
    point: Float64Array,
    parameters: Float64Array,
    scales: number[],
  ): void {
    const controls = point.subarray(this.first, this.first + this.controls);
    const distance = (from: Float64Array): number => {
      let square = 0;
      for (let j = 0; j < from.length; j++) square += ((controls[j] - from[j]) / scales[j]) ** 2;
      return Math.sqrt(square);
    };
    const best = controls.slice();
    let least = distance(wanted);
    let step = Math.min(1, SLIDE.first / least);
    for (let n = 0; n < SLIDE.steps && step * least > SLIDE.least; n++) {
      for (let j = 0; j < best.length; j++) controls[j] = best[j] + step * (wanted[j] - best[j]);
      const isWithin = this.#bringWithin(point, parameters, scales);
      if (isWithin && distance(best) <= SLIDE.least) break;
      if (isWithin && distance(wanted) < least) {
        least = distance(wanted);
        best.set(controls);
        step = Math.min(1, 1.5 * step);
      } else step /= 2;
    }
    controls.set(best);
  }

  /** The index of the first violated limit, searching cyclically from `from`, or -1. */
  #firstViolated(point: Float64Array, parameters: Float64Array, from: number): number {
    const values = this.#values;
    const { count } = this;
    this.#excesses(values, parameters, point);
    for (let i = 0; i < count; i++) {
      const c = (from + i) % count;
      if (values[2 * c] > ROUNDING * values[2 * c + 1]) return c;
    }
    return -1;
  }

  /** u ← u − e S² ∇e / ‖S ∇e‖², the nearest point in the scales S at which the linearised excess e is zero. */
  #project(c: number, point: Float64Array, parameters: Float64Array, scales: number[]): void {
    const { first, controls } = this;
    const gradient = this.#gradient;
    this.#gradients[c](gradient, parameters, point);
    let square = 0;
    for (let j = 0; j < controls; j++) square += (scales[j] * gradient[j]) ** 2;
    if (!(square > 0)) return;
    const length = this.#values[2 * c] / square;
    for (let j = 0; j < controls; j++) {
      point[first + j] -= length * scales[j] ** 2 * gradient[j];
    }
  }

  /** Bisects between the planned and the corrected controls for the last point within the limits. */
  #backtrack(point: Float64Array, parameters: Float64Array): void {
    const { first, controls } = this;
    const within = this.#planned;
    const beyond = point.slice(first, first + controls);
    for (let halving = 0; halving < HALVINGS; halving++) {
      for (let j = 0; j < controls; j++) point[first + j] = (within[j] + beyond[j]) / 2;
      const side = this.#firstViolated(point, parameters, 0) < 0 ? within : beyond;
      side.set(point.subarray(first, first + controls));
    }
    point.set(within, first);
  }
}
