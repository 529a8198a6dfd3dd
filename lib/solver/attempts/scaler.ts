import { packed } from "../../base/numbers/buffers.ts";
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import type { Job, Solution } from "../../methods/scp/backend.ts";
import { type Model, modelInputs, type Scaling } from "../../transcription/model/model.ts";
import type { Trajectory } from "../../transcription/formulation/system.ts";
import type { AttemptKind, Ending } from "./result.ts";

/** How a back end is to solve a case, in the user's units. */
export interface Attempt extends Partial<Pick<Ending, "duals" | "weight">> {
  kind: AttemptKind;
  guess: Trajectory;
  scaling: Scaling;
  /** Those of a solution in the same scales, as the back end gave them. */
  slots?: Float64Array;
  steps: number;
  toleranceFactor: number;
  penaltyFactor?: number;
  maxIterations: number;
  maxInnerIterations: number;
}

/** What it takes to bring an attempt's solution back to the user's units. */
export type Frame = Pick<Attempt, "kind" | "steps" | "scaling">;

/** A model without its expressions, which a worker can be sent. */
export interface ModelOutline
  extends Pick<Model, "method" | "settings" | "shape" | "places" | "centred" | "nodeSegments"> {
  constants: { length: number };
}

export function outlineOf(model: Model): ModelOutline {
  const { method, settings, shape, places, centred, nodeSegments, constants: { length } } = model;
  return { method, settings, shape, places, centred, nodeSegments, constants: { length } };
}

const NO_SLOTS = new Float64Array();

/** Carries trajectories and duals between the user's units and a model's scaled variables. */
export class Scaler {
  #constants: Compiled;
  #width: number;

  static of(model: Model): Scaler {
    return new Scaler(model, compileJs(model.constants));
  }

  constructor(readonly model: ModelOutline, constants: Compiled) {
    this.#constants = constants;
    this.#width = model.shape.states + model.shape.controls;
  }

  job(parameters: Float64Array, attempt: Attempt): Job {
    const { places, centred, shape, settings, method } = this.model;
    const { guess, scaling, steps, toleranceFactor, maxIterations, maxInnerIterations } = attempt;
    const { penaltyFactor = 1, weight = settings[method].prox_weight } = attempt;
    const { slots = NO_SLOTS } = attempt;
    const [constants, scaled, duals] = packed(
      [this.model.constants.length, guess.length * this.#width, (guess.length - 1) * shape.states],
    );
    this.#constants(constants, modelInputs(parameters, scaling));
    for (let i = 0; i < places.length; i++) {
      const offset = centred[i] ? scaling.offsets[i] : 0;
      for (let k = 0; k < guess.length; k++) {
        scaled[k * this.#width + places[i]] = (guess[k][i] - offset) / this.#scaleOf(k, i, scaling);
      }
    }
    for (let at = 0; at < (attempt.duals?.length ?? 0); at++) {
      duals[at] = attempt.duals![at] * this.#dualScale(at, scaling);
    }
    const limits = { steps, toleranceFactor, penaltyFactor, maxIterations, maxInnerIterations };
    return { constants, guess: scaled, memory: { duals, slots, weight }, ...limits };
  }

  ending(solution: Solution, { kind, steps, scaling }: Frame): Ending {
    const { outcome, iterations, innerIterations, trajectory, memory, history } = solution;
    const { places, centred, shape } = this.model, { offsets, cost } = scaling;
    const [duals, ...points] = packed([
      memory.duals.length,
      ...Array(shape.nodes).fill(places.length),
    ]);
    points.forEach((point, k) => {
      for (let i = 0; i < places.length; i++) {
        point[i] = (centred[i] ? offsets[i] : 0) +
          this.#scaleOf(k, i, scaling) * trajectory[k * this.#width + places[i]];
      }
    });
    for (let at = 0; at < duals.length; at++) {
      duals[at] = memory.duals[at] / this.#dualScale(at, scaling);
    }
    return {
      ...{
        kind,
        outcome,
        iterations,
        innerIterations,
        steps,
        points,
        duals,
        weight: memory.weight,
      },
      history: history?.map((progress) => ({ ...progress, cost: cost * progress.cost })),
    };
  }

  /** The dilation has its phase's share of its scale. A phase's segment is twice its number. */
  #scaleOf(node: number, variable: number, { scales, shares }: Scaling): number {
    const isDilation = variable === scales.length - 1;
    return scales[variable] * (isDilation ? shares[this.model.nodeSegments[node] / 2] : 1);
  }

  /** The paper's violation integral is a state of the model alone, and has no unit. */
  #dualScale(at: number, { scales, cost }: Scaling): number {
    const { places, shape } = this.model, i = at % shape.states;
    return places[i] === i ? scales[i] / cost : 1;
  }
}
