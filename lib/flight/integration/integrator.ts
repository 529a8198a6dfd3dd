import { type Compiled, loadJs } from "../../problem/graph/emit_js.ts";

/** Takes classical Runge-Kutta steps of a problem's `point`, in normalised time. */
export class Integrator {
  #rates: Compiled;
  /** The entries of `point` that are integrated. */
  #moving: Int32Array;
  #base: Float64Array;
  #total: Float64Array;
  #rate: Float64Array;

  /** `rates` gives those of the states, of time, and of the entries of `point` that are `integrals`. */
  constructor(
    rates: string,
    readonly states: number,
    readonly controls: number,
    integrals: number[],
  ) {
    const size = states + 1 + integrals.length;
    this.#rates = loadJs(rates);
    this.#moving = Int32Array.from([...Array(states).keys(), states + controls, ...integrals]);
    [this.#base, this.#total, this.#rate] = [0, 1, 2].map(() => new Float64Array(size));
  }

  /**
   * Over `length` of normalised time, the controls and the dilation go linearly from `first` to `last`.
   * This steps from the share `from` of that way to the share `to`.
   */
  step(
    point: Float64Array,
    parameters: Float64Array,
    { first, last, length }: Ramp,
    from: number,
    to: number,
  ): void {
    const { states, controls } = this, moving = this.#moving;
    const base = this.#base, total = this.#total, rate = this.#rate;
    for (let i = 0; i < moving.length; i++) base[i] = total[i] = point[moving[i]];
    for (let stage = 0; stage < 4; stage++) {
      const along = stage === 0 ? from : stage === 3 ? to : (from + to) / 2;
      for (let j = 0; j < controls; j++) {
        point[states + j] = first[j] + along * (last[j] - first[j]);
      }
      const dilation = first[controls] + along * (last[controls] - first[controls]);
      const duration = length * (to - from) * dilation;
      this.#rates(rate, parameters, point);
      const weight = duration / (stage === 0 || stage === 3 ? 6 : 3);
      const offset = stage < 2 ? duration / 2 : duration;
      for (let i = 0; i < moving.length; i++) {
        total[i] += weight * rate[i];
        point[moving[i]] = stage < 3 ? base[i] + offset * rate[i] : total[i];
      }
    }
  }
}

/** The controls and the dilation at the two ends of a stretch of normalised time. */
export interface Ramp {
  first: Float64Array;
  last: Float64Array;
  length: number;
}

export function emptyRamp(controls: number): Ramp {
  return { first: new Float64Array(controls + 1), last: new Float64Array(controls + 1), length: 0 };
}
