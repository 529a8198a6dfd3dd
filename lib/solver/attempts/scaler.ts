import { packed } from "../../base/numbers/buffers.ts";
import type { Job, Solution } from "../../methods/scp/backend.ts";
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import {
  type Model,
  modelInputs,
  SAMPLES,
  scaleIn,
  type Scaling,
} from "../../transcription/model/model.ts";
import { onMesh, type Trajectory } from "../../transcription/mesh/times.ts";
import type { ScpAttempt } from "./attempt.ts";
import type { Ending } from "./result.ts";

/** The parts of an attempt that are needed to convert its solution back to the user's units. */
export type Frame = Pick<ScpAttempt, "kind" | "steps" | "scaling">;

/** A model without its expressions, which a worker can be sent. */
export interface ModelOutline extends
  Pick<
    Model,
    | "method"
    | "settings"
    | "shape"
    | "places"
    | "centred"
    | "nodeSegments"
    | "intervalSegments"
    | "mesh"
    | "constraints"
    | "dependentRows"
  > {
  constants: { length: number };
  /** For each segment, the condition of each sampled inequality. */
  sampled: number[][];
}

export function outlineOf(model: Model): ModelOutline {
  const { segments, pattern: _, constants: { length }, ...plain } = model;
  return { ...plain, constants: { length }, sampled: segments.map(({ conditions }) => conditions) };
}

const NONE = new Float64Array();

/** Converts trajectories and duals between the user's units and a model's scaled variables. */
export class Scaler {
  #constants: Compiled;
  #width: number;

  static of(model: Model): Scaler {
    return new Scaler(outlineOf(model), compileJs(model.constants));
  }

  constructor(readonly model: ModelOutline, constants: Compiled) {
    this.#constants = constants;
    this.#width = model.shape.states + model.shape.controls;
  }

  job(parameters: Float64Array, attempt: ScpAttempt): Job {
    const { shape, settings, method } = this.model;
    const { guess, scaling, steps, toleranceFactor, maxIterations, maxInnerIterations } = attempt;
    const { penaltyFactor = 1, weight = settings[method].prox_weight } = attempt;
    const { slots = NONE, inverseMetric = NONE } = attempt;
    const [constants, scaled, duals] = packed(
      [this.model.constants.length, guess.length * this.#width, (guess.length - 1) * shape.states],
    );
    this.#constants(constants, modelInputs(parameters, scaling));
    this.scaled(guess, scaling, scaled);
    for (let at = 0; at < (attempt.duals?.length ?? 0); at++) {
      duals[at] = attempt.duals![at] * this.#dualScale(at, scaling);
    }
    return {
      constants,
      guess: scaled,
      memory: { duals, slots, weight },
      inverseMetric,
      steps,
      toleranceFactor,
      penaltyFactor,
      maxIterations,
      maxInnerIterations,
    };
  }

  /** A trajectory in the model's variables, node after node. */
  scaled(
    points: Trajectory,
    scaling: Scaling,
    out: Float64Array = new Float64Array(points.length * this.#width),
  ): Float64Array {
    const { places, centred } = this.model;
    for (let i = 0; i < places.length; i++) {
      const offset = centred[i] ? scaling.offsets[i] : 0;
      for (let k = 0; k < points.length; k++) {
        out[k * this.#width + places[i]] = (points[k][i] - offset) / this.#scaleOf(k, i, scaling);
      }
    }
    return out;
  }

  ending(solution: Solution, { kind, steps, scaling }: Frame): Ending {
    const { outcome, iterations, innerIterations, trajectory, memory, history } = solution;
    const { places, centred, shape } = this.model;
    const { offsets, cost } = scaling;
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
      kind,
      outcome,
      iterations,
      innerIterations,
      steps,
      points: onMesh(this.model.mesh, points),
      prices: this.#prices(memory.slots, scaling),
      duals,
      weight: memory.weight,
      history: history?.map((progress) => ({ ...progress, cost: cost * progress.cost })),
    };
  }

  /** The sum of the duals of each constraint's slots, in the user's units. */
  #prices(slots: Float64Array, { sizes, cost }: Scaling): number[] {
    const { shape, sampled, intervalSegments, constraints } = this.model;
    const prices = Array<number>(constraints).fill(0);
    for (let n = 0; 2 * n < slots.length; n++) {
      if (!(slots[2 * n + 1] > 0)) continue;
      const c = sampled[intervalSegments[Math.floor(n / shape.slots)]][
        Math.floor(slots[2 * n] / (SAMPLES + 1))
      ];
      if (c < constraints) prices[c] += slots[2 * n + 1] * cost / sizes[c];
    }
    return prices;
  }

  /** Segment 2p is phase p. */
  #scaleOf(node: number, variable: number, scaling: Scaling): number {
    return scaleIn(scaling, this.model.nodeSegments[node] / 2, variable);
  }

  /** Scaled dual = dual × state scale / cost scale. The paper's violation integral has no unit, and gets 1. */
  #dualScale(at: number, scaling: Scaling): number {
    const { places, shape } = this.model;
    const i = at % shape.states;
    return places[i] === i
      ? this.#scaleOf((at - i) / shape.states + 1, i, scaling) / scaling.cost
      : 1;
  }
}
