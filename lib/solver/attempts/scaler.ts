import { allocated, allocatedRows } from "../../base/numbers/buffers.ts";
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

/** A scaling, written out node by node. */
interface ScaleTable {
  scaling?: Scaling;
  scales: Float64Array;
  /** Scaled dual = dual × state scale / cost scale. The paper's violation integral has no unit, and gets 1. */
  dualScales: Float64Array;
}

const NONE = new Float64Array();

/** Converts trajectories and duals between the user's units and a model's scaled variables. */
export class Scaler {
  #constants: Compiled;
  #width: number;
  #table: ScaleTable;

  static of(model: Model): Scaler {
    return new Scaler(outlineOf(model), compileJs(model.constants));
  }

  constructor(readonly model: ModelOutline, constants: Compiled) {
    this.#constants = constants;
    this.#width = model.shape.states + model.shape.controls;
    const { nodes, states } = model.shape;
    this.#table = {
      scales: new Float64Array(nodes * model.places.length),
      dualScales: new Float64Array((nodes - 1) * states).fill(1),
    };
  }

  job(parameters: Float64Array, attempt: ScpAttempt): Job {
    const { shape, settings, method } = this.model;
    const { guess, scaling, steps, toleranceFactor, maxIterations, maxInnerIterations } = attempt;
    const { penaltyFactor = 1, weight = settings[method].prox_weight } = attempt;
    const { slots = NONE, inverseMetric = NONE } = attempt;
    const constants = allocated(this.model.constants.length);
    const duals = allocated((guess.length - 1) * shape.states);
    const scaled = this.scaled(guess, scaling, allocated(guess.length * this.#width));
    this.#constants(constants, modelInputs(parameters, scaling));
    const given = attempt.duals ?? NONE;
    const { dualScales } = this.#tableOf(scaling);
    for (let at = 0; at < given.length; at++) duals[at] = given[at] * dualScales[at];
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
    const { scales } = this.#tableOf(scaling);
    const { offsets } = scaling;
    for (let k = 0, at = 0; k < points.length; k++) {
      const point = points[k];
      const first = k * this.#width;
      for (let i = 0; i < places.length; i++, at++) {
        out[first + places[i]] = (centred[i] ? point[i] - offsets[i] : point[i]) / scales[at];
      }
    }
    return out;
  }

  ending(solution: Solution, { kind, steps, scaling }: Frame): Ending {
    const { outcome, iterations, innerIterations, trajectory, memory, history } = solution;
    const { places, centred, shape } = this.model;
    const { offsets, cost } = scaling;
    const { scales, dualScales } = this.#tableOf(scaling);
    const points = allocatedRows(shape.nodes, places.length);
    for (let k = 0, at = 0; k < points.length; k++) {
      const point = points[k];
      const first = k * this.#width;
      for (let i = 0; i < places.length; i++, at++) {
        const moved = scales[at] * trajectory[first + places[i]];
        point[i] = centred[i] ? offsets[i] + moved : moved;
      }
    }
    const duals = allocated(memory.duals.length);
    for (let at = 0; at < duals.length; at++) duals[at] = memory.duals[at] / dualScales[at];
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

  /** The cases of a study share their scales, so the last table mostly serves again. */
  #tableOf(scaling: Scaling): ScaleTable {
    const table = this.#table;
    const last = table.scaling;
    table.scaling = scaling;
    const isSame = last?.scales === scaling.scales && last.cost === scaling.cost &&
      last.phaseFractions === scaling.phaseFractions && last.phaseFactors === scaling.phaseFactors;
    if (isSame) return table;
    const { places, nodeSegments, shape: { nodes, states } } = this.model;
    for (let k = 0; k < nodes; k++) {
      for (let i = 0; i < places.length; i++) {
        // Segment 2p is phase p.
        const scale = table.scales[k * places.length + i] = scaleIn(
          scaling,
          nodeSegments[k] / 2,
          i,
        );
        if (k > 0 && i < states && places[i] === i) {
          table.dualScales[(k - 1) * states + i] = scale / scaling.cost;
        }
      }
    }
    return table;
  }
}
