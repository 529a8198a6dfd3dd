import { packed } from "../../base/numbers/buffers.ts";
import {
  emptyRamp,
  loadStepper,
  type Ramp,
  type Stepper,
} from "../../flight/integration/integrator.ts";
import { type Compiled, loadJs } from "../../problem/graph/emit_js.ts";
import type { FeedbackEquations, SparseJacobian } from "./equations.ts";
import { commandAt, type GuidancePlan } from "./plan.ts";
import { Riccati } from "./riccati.ts";

/** Terms of the Taylor series for the transition matrix, which match the order of RK4. */
const TERMS = 4;

/**
 * A step of the Riccati sweep: a hold, with the planned `point` at its middle, or a phase jump, with the
 * `point` just before it.
 */
interface Segment {
  point: Float64Array;
  phase: number;
  /** The index of the hold. Undefined for a jump. */
  hold?: number;
  duration: number;
}

/** The plan's parameters, and what each state and control is divided by: its tolerable error or effort. */
interface Scaled {
  parameters: Float64Array;
  scales: number[];
}

/** Finds the gains of a linear-quadratic regulator along a plan, from the planner's own equations. */
export class Gains {
  #phases: { step: Stepper; rates: Jacobian; jump: Jacobian }[];
  #riccati: Riccati;
  #ramp: Ramp;
  #transition: Float64Array;
  #terms: Float64Array[];

  constructor(
    readonly equations: FeedbackEquations,
    readonly states: number,
    readonly controls: number,
  ) {
    this.#phases = equations.phases.map(({ stepper, ratesJacobian, jumpJacobian }) => ({
      step: loadStepper(stepper),
      rates: new Jacobian(ratesJacobian),
      jump: new Jacobian(jumpJacobian),
    }));
    this.#riccati = new Riccati(states, controls);
    this.#ramp = emptyRamp(controls);
    [this.#transition, ...this.#terms] = packed(Array(3).fill(states * (states + controls)));
  }

  /**
   * The gain of each hold up to the place `end`, in scaled variables. The rest of the plan only supplies
   * the cost to go, so it is swept in coarser steps.
   */
  along(plan: GuidancePlan, end: number): Float64Array[] {
    const { states, controls } = this;
    const { errors, finalErrors, efforts } = plan.weights;
    const scaled = { parameters: plan.parameters, scales: [...errors, ...efforts] };
    const segments = this.#segments(plan, end);
    const whole = segments.reduce((sum, one) => sum + one.duration, 0);
    const weights = errors.map(() => 1);
    const finalWeights = errors.map((error, i) => (error / finalErrors[i]) ** 2);
    const [unused, ...gains] = packed(
      Array(1 + Math.ceil(end) * plan.holds).fill(states * controls),
    );
    this.#riccati.begin(finalWeights);
    for (const { point, phase, hold, duration } of segments.reverse()) {
      const { rates, jump } = this.#phases[phase];
      if (hold === undefined) {
        jump.scaledAt(this.#transition, scaled, point, 1);
        this.#riccati.step(unused, this.#transition, weights.map(() => 0), 1);
      } else if (duration > 0) {
        this.#discretise(rates, scaled, point, duration);
        this.#riccati.step(gains[hold] ?? unused, this.#transition, weights, duration / whole);
      }
    }
    return gains;
  }

  #segments(plan: GuidancePlan, end: number): Segment[] {
    const { nodes, parameters, mesh: { phaseOf, densities } } = plan;
    const ramp = this.#ramp;
    const clock = this.states + this.controls;
    const segments: Segment[] = [];
    const holdsOf = (k: number): number => k < end ? plan.holds : plan.leastHolds;
    const count = nodes.reduce((sum, _, k) => sum + holdsOf(k), 0);
    const width = clock + 1;
    const point = new Float64Array(width);
    const copies = new Float64Array(count * width);
    const copy = (): Float64Array => {
      const at = segments.length * width;
      copies.set(point, at);
      return copies.subarray(at, at + width);
    };
    point[clock] = plan.startTime;
    for (let k = 0; k < nodes.length - 1; k++) {
      const phase = phaseOf[k + 1];
      const holds = holdsOf(k);
      const { step } = this.#phases[phase];
      point.set(nodes[k].subarray(0, clock));
      if (phase !== phaseOf[k]) {
        segments.push({ point: copy(), phase, duration: 0 });
        continue;
      }
      commandAt(ramp.first, plan, k);
      commandAt(ramp.last, plan, k + 1);
      ramp.length = 1 / densities[k];
      for (let hold = 0; hold < holds; hold++) {
        const began = point[clock];
        step(point, parameters, ramp, hold / holds, (hold + 0.5) / holds);
        const middle = copy();
        step(point, parameters, ramp, (hold + 0.5) / holds, (hold + 1) / holds);
        segments.push({
          point: middle,
          phase,
          hold: k * plan.holds + hold,
          duration: point[clock] - began,
        });
      }
    }
    return segments;
  }

  /** [Φ Γ] = [I 0] + Σₖ (h A)ᵏ⁻¹ h [A B] / k!, for a hold of the duration h, in scaled variables. */
  #discretise(rates: Jacobian, scaled: Scaled, point: Float64Array, h: number): void {
    const { states } = this;
    const width = states + this.controls;
    const transition = this.#transition;
    const { rows, columns, entries } = rates;
    let [term, next] = this.#terms;
    rates.scaledAt(term, scaled, point, h);
    transition.set(term);
    for (let i = 0; i < states; i++) transition[i * (width + 1)] += 1;
    for (let k = 2; k <= TERMS; k++, [term, next] = [next, term]) {
      next.fill(0);
      for (let e = 0; e < entries.length; e++) {
        if (columns[e] >= states) continue;
        const to = rows[e] * width;
        const from = columns[e] * width;
        const factor = entries[e] / k;
        for (let j = 0; j < width; j++) next[to + j] += factor * term[from + j];
      }
      for (let i = 0; i < next.length; i++) transition[i] += next[i];
    }
  }
}

class Jacobian {
  readonly rows: Int32Array;
  readonly columns: Int32Array;
  /** The scaled entries from the last call of `scaledAt`. */
  readonly entries: Float64Array;
  #compiled: Compiled;

  constructor({ source, pattern }: SparseJacobian) {
    this.rows = Int32Array.from(pattern, ({ row }) => row);
    this.columns = Int32Array.from(pattern, ({ column }) => column);
    this.entries = new Float64Array(pattern.length);
    this.#compiled = loadJs(source);
  }

  /** Writes `factor` times the matrix in scaled variables, with a column for each state and control. */
  scaledAt(
    matrix: Float64Array,
    { parameters, scales }: Scaled,
    point: Float64Array,
    factor: number,
  ): void {
    const { rows, columns, entries } = this;
    this.#compiled(entries, parameters, point);
    matrix.fill(0);
    for (let e = 0; e < entries.length; e++) {
      entries[e] *= factor * scales[columns[e]] / scales[rows[e]];
      matrix[rows[e] * scales.length + columns[e]] = entries[e];
    }
  }
}
