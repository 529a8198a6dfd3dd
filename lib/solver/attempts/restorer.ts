import type { Solution } from "../../methods/scp/backend.ts";
import { Restoration } from "../../methods/scp/restoration.ts";
import type { System } from "../../transcription/formulation/system.ts";
import { onMesh } from "../../transcription/mesh/times.ts";
import { buildModel } from "../../transcription/model/model.ts";
import type { Ending } from "./result.ts";
import { type Frame, type ModelOutline, Scaler } from "./scaler.ts";
import type { Flown } from "./verifier.ts";

/** Defects are cut to this many times less than the flight check asks, since its errors are only roughly in proportion. */
const MARGIN = 30;

/**
 * Makes a back end's solution fly as planned, in f64. The flight that has failed the check shows the error of each
 * interval's Runge-Kutta steps, so this removes that, the rounding of f32 and the defects that SCP has left.
 */
export class Restorer {
  #restoration: Restoration;
  #scaler: Scaler;

  constructor(
    readonly system: System,
    { centred, dependentRows }: ModelOutline,
    readonly stableSteps: number,
    readonly inverseMetric?: Float64Array,
  ) {
    // A model's constants have an order of their own, so the back end's scaler does not fit this one.
    const model = { ...buildModel(system, "fast", centred), dependentRows };
    this.#scaler = Scaler.of(model);
    this.#restoration = new Restoration(model);
  }

  /** Gives a function that corrects an ending by its flight, or undefined if no step can be taken from this solution. */
  from(
    parameters: Float64Array,
    solution: Solution,
    frame: Frame,
  ): ((ending: Ending, flown: Flown) => Ending) | undefined {
    const { inverseMetric } = this;
    const scaler = this.#scaler;
    const restoration = this.#restoration;
    const { states: { length: states }, constraints } = this.system.problem;
    const job = scaler.job(parameters, {
      ...frame,
      guess: scaler.ending(solution, frame).points,
      inverseMetric,
      toleranceFactor: 1,
      maxIterations: 0,
      maxInnerIterations: 0,
    });
    if (!restoration.begin({ ...job, memory: solution.memory }, this.stableSteps)) return undefined;
    return ({ points }, { flight: { reached }, check, isByInterval }) => {
      const arrivals = onMesh(
        points.mesh,
        points.map((point, k) => point.map((value, i) => i < states ? reached[k][i] : value)),
      );
      const [planned, arrived] = [points, arrivals].map((one) => scaler.scaled(one, frame.scaling));
      // Where a limit is at fault, it loses its allowance between the nodes.
      if (constraints.some(({ name }) => name === check.missed)) {
        restoration.work.job.toleranceFactor = 0;
      }
      restoration.calibrate(isByInterval ? planned : arrived, arrived, states);
      const trajectory = restoration.restored(planned, MARGIN * check.use);
      return scaler.ending({ ...solution, trajectory }, frame);
    };
  }
}
