import type { Compiled } from "../../problem/graph/emit_js.ts";
import type { Functions } from "../../transcription/model/model.ts";
import { arrays, type Work } from "./work.ts";

/** Where in a step each of the four stages lies. */
export const STAGE_AT = [0, 0.5, 0.5, 1];
const AT_START = [0, 0, 0, 0];

/** Classical Runge-Kutta across one interval, with the controls held to first order. */
export class RungeKutta {
  /** The state at the start of the current step. */
  readonly state: Float64Array;
  /** The four points of the current step, and the rate at each. */
  readonly stages: Float64Array[];
  readonly rates: Float64Array[];
  /** The stages' weights from the last call of `weigh`. */
  readonly weights: Float64Array = new Float64Array(4);
  /**
   * The current interval's functions, steps and stage times. A jump is one step, with all stages at its
   * start.
   */
  functions!: Functions<Compiled>;
  steps = 1;
  stageAt: number[] = STAGE_AT;
  #interval = 0;

  constructor(readonly work: Work) {
    this.state = new Float64Array(work.states);
    this.stages = arrays(4, work.width);
    this.rates = arrays(4, work.states);
  }

  /** The length of a step in normalised time. */
  get length(): number {
    return 1 / (this.work.intervals * this.steps);
  }

  begin(k: number): void {
    const { model: { segments, intervalSegments }, functions, job } = this.work;
    const { isJump } = segments[intervalSegments[k]];
    this.#interval = k;
    this.functions = functions[intervalSegments[k]];
    this.steps = isJump ? 1 : job.steps;
    this.stageAt = isJump ? AT_START : STAGE_AT;
    for (let i = 0; i < this.work.states; i++) this.state[i] = this.work.point[k][i];
  }

  /** Evaluates the stages of a step that starts from `state`. */
  evaluate(step: number): void {
    const { states, job } = this.work;
    const { functions, stageAt } = this;
    for (let s = 0; s < 4; s++) {
      const stage = this.stages[s];
      const offset = stageAt[s] * this.length;
      for (let i = 0; i < states; i++) {
        stage[i] = s === 0 ? this.state[i] : this.state[i] + offset * this.rates[s - 1][i];
      }
      this.holdControls(stage, (step + stageAt[s]) / this.steps);
      functions.rate(this.rates[s], job.constants, stage);
    }
  }

  /** Puts the controls at `along` of the interval into `z`. */
  holdControls(z: Float64Array, along: number): void {
    const { states, width, point } = this.work;
    const here = point[this.#interval];
    const next = point[this.#interval + 1];
    for (let j = states; j < width; j++) z[j] = here[j] + along * (next[j] - here[j]);
  }

  /**
   * Sets the stage weights of Runge-Kutta's cubic interpolant at the fraction θ of a step. At θ = 1 they are
   * 1/6, 1/3, 1/3 and 1/6 of its length.
   */
  weigh(theta: number): void {
    const square = theta * theta * this.length;
    const cube = 2 / 3 * theta * square;
    this.weights[0] = theta * this.length - 1.5 * square + cube;
    this.weights[1] = this.weights[2] = square - cube;
    this.weights[3] = cube - 0.5 * square;
  }

  /** Puts the state at the fraction `theta` of the current step into `z`. */
  interpolate(z: Float64Array, theta: number): void {
    const { state, rates, weights } = this;
    this.weigh(theta);
    for (let i = 0; i < state.length; i++) {
      z[i] = state[i] + (weights[0] * rates[0][i] + weights[1] * (rates[1][i] + rates[2][i]) +
        weights[3] * rates[3][i]);
    }
  }

  advance(): void {
    this.interpolate(this.state, 1);
  }
}
