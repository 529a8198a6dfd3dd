import {
  emptyRamp,
  loadStepper,
  type Ramp,
  type Stepper,
} from "../../flight/integration/integrator.ts";
import { type Compiled, loadJs } from "../../problem/graph/emit_js.ts";
import type { FeedbackEquations } from "./equations.ts";
import { Gains } from "./gains.ts";
import type { Leg } from "./leg.ts";
import { Saturation } from "./saturation.ts";

/** Tracks a plan by u = ū − K (x̂ − x̄), where x̂ is the navigated state and x̄ is the planned one. */
export class Feedback {
  #seen: Compiled;
  #gains: Gains;
  #phases: { step: Stepper; jump: Compiled; saturation: Saturation }[];
  #planned: Ramp;
  #error: Float64Array;
  #correction: Float64Array;
  #scratch: Float64Array;
  #schedule: Float64Array[] = [];

  constructor(equations: FeedbackEquations, readonly states: number, readonly controls: number) {
    this.#seen = loadJs(equations.seen);
    this.#gains = new Gains(equations, states, controls);
    this.#phases = equations.phases.map(({ stepper, jump, limits }) => ({
      step: loadStepper(stepper),
      jump: loadJs(jump),
      saturation: new Saturation(limits, states, controls),
    }));
    this.#planned = emptyRamp(controls);
    this.#error = new Float64Array(states);
    this.#correction = new Float64Array(controls);
    this.#scratch = new Float64Array(states + controls + 1);
  }

  begin({ plan, end }: Leg): void {
    this.#schedule = this.#gains.along(plan, end);
  }

  /** Corrects the planned controls of one hold, by the error at its start. */
  correct(
    ramp: Ramp,
    phase: number,
    hold: number,
    { plan, parameters, noise, progress }: Leg,
  ): void {
    const { states, controls } = this;
    const { errors, efforts } = plan.weights;
    const { point, reference } = progress;
    const error = this.#error;
    const correction = this.#correction;
    const gain = this.#schedule[hold];
    this.#planned.first.set(ramp.first);
    this.#planned.last.set(ramp.last);
    this.#planned.length = ramp.length;
    this.#seen(error, parameters, point, noise);
    for (let i = 0; i < states; i++) error[i] = (error[i] - reference[i]) / errors[i];
    for (let j = 0; j < controls; j++) {
      let sum = 0;
      for (let i = 0; i < states; i++) sum -= gain[j * states + i] * error[i];
      correction[j] = sum * efforts[j];
    }
    const { saturation } = this.#phases[phase];
    const at = this.#scratch;
    const clock = states + controls;
    for (let i = 0; i < at.length; i++) at[i] = point[i];
    saturation.correct(ramp.first, correction, at, parameters, efforts);
    at[clock] += ramp.length * (ramp.first[controls] + ramp.last[controls]) / 2;
    saturation.correct(ramp.last, correction, at, parameters, efforts);
  }

  /**
   * Propagates x̄ by the planner's equations in the vehicle's own steps, so an exact model gives no
   * error.
   */
  follow({ plan, progress }: Leg, phase: number, from: number, to: number): void {
    this.#phases[phase].step(progress.reference, plan.parameters, this.#planned, from, to);
  }

  /** Applies a phase's jump to the planned state x̄. */
  jump({ plan, progress: { reference } }: Leg, phase: number): void {
    this.#phases[phase].jump(this.#error, plan.parameters, reference);
    reference.set(this.#error);
  }
}
