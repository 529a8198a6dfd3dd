import { packed } from "../buffers.ts";
import { type Compiled, compileJs } from "../graph/emit_js.ts";
import type { DualState, Job } from "../solver/backend.ts";
import { type Model, modelInputs, type Scaling } from "../transcription/model.ts";
import type { Trajectory } from "../transcription/system.ts";

export type AttemptKind = "warm" | "short" | "cautious" | "long" | "paper";

/** How a case is to be solved, apart from its parameters. */
export interface Attempt {
  kind: AttemptKind;
  guess: Trajectory;
  scaling: Scaling;
  steps: number;
  toleranceFactor: number;
  penaltyFactor?: number;
  maxIterations: number;
  maxInnerIterations: number;
  /** From a solve with the same scaling. */
  memory?: DualState;
}

/** Carries trajectories between the user's units and a model's scaled variables. */
export class Scaler {
  #constants: Compiled;
  #width: number;
  #blank: DualState;

  constructor(readonly model: Model) {
    this.#constants = compileJs(model.constants);
    this.#width = model.shape.states + model.shape.controls;
    this.#blank = {
      duals: new Float64Array((model.shape.nodes - 1) * model.shape.states),
      weight: model.settings[model.method].prox_weight,
    };
  }

  job(parameters: Float64Array, attempt: Attempt): Job {
    const { kind: _, guess, scaling, memory = this.#blank, penaltyFactor = 1, ...limits } = attempt;
    const { places, centred } = this.model;
    const [constants, scaled] = packed([this.model.constants.length, guess.length * this.#width]);
    this.#constants(constants, modelInputs(parameters, scaling));
    for (let i = 0; i < places.length; i++) {
      const offset = centred[i] ? scaling.offsets[i] : 0;
      for (let k = 0; k < guess.length; k++) {
        scaled[k * this.#width + places[i]] = (guess[k][i] - offset) / scaling.scales[i];
      }
    }
    return { constants, guess: scaled, memory, penaltyFactor, ...limits };
  }

  trajectory(scaled: Float64Array, { scales, offsets }: Scaling): Trajectory {
    const { places, centred, shape } = this.model;
    return packed(Array(shape.nodes).fill(places.length)).map((point, k) => {
      for (let i = 0; i < places.length; i++) {
        point[i] = (centred[i] ? offsets[i] : 0) + scales[i] * scaled[k * this.#width + places[i]];
      }
      return point;
    });
  }
}
