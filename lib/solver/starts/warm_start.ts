import { allocated } from "../../base/numbers/buffers.ts";
import type { Guesser } from "../../transcription/formulation/guess.ts";
import type { Trajectory } from "../../transcription/mesh/times.ts";
import type { ScpAttempt } from "../attempts/attempt.ts";
import type { Ending } from "../attempts/result.ts";
import { LocalRegression, type Samples } from "./local_regression.ts";
import { centredOn } from "./scp_starts.ts";

/** A varied parameter entry p as a regression coordinate: factor × (clamp(p, low, high) − low). */
export interface Axis {
  entry: number;
  low: number;
  high: number;
  factor: number;
}

/**
 * The data for warm-starting a study's cases. It depends on the problem alone, and can be sent to a
 * worker.
 */
export interface WarmStartFit {
  /** The attempt that starts at the nominal solution, and that solution's `deviationOf`. */
  nominal: ScpAttempt;
  deviation: Float64Array;
  /** The warm-start library, if it gives better starts than the nominal solution does. */
  library?: Samples & { axes: Axis[]; slots: Float64Array[] };
}

/** A solution minus its case's straight-line guess, node by node, followed by the solution's duals. */
export function deviationOf(
  guesser: Guesser,
  parameters: Float64Array,
  { points, duals }: Pick<Ending, "points" | "duals">,
): Float64Array {
  const guess = guesser.straight(parameters);
  const width = points[0].length;
  const deviation = new Float64Array(points.length * width + duals.length);
  points.forEach((point, k) =>
    deviation.set(point.map((value, i) => value - guess[k][i]), k * width)
  );
  deviation.set(duals, points.length * width);
  return deviation;
}

export function coordinates(
  axes: Axis[],
  parameters: Float64Array,
  out: Float64Array = new Float64Array(axes.length),
): Float64Array {
  for (let i = 0; i < axes.length; i++) {
    const { entry, low, high, factor } = axes[i];
    out[i] = factor * (Math.min(Math.max(parameters[entry], low), high) - low);
  }
  return out;
}

/** Starts a case from its straight-line guess, plus the deviation that nearby library solutions predict. */
export class WarmStart {
  #regression?: LocalRegression;
  #point: Float64Array;
  #predicted: Float64Array;

  constructor(readonly guesser: Guesser, readonly fit: WarmStartFit) {
    this.#regression = fit.library && new LocalRegression(fit.library);
    this.#point = new Float64Array(fit.library?.axes.length ?? 0);
    this.#predicted = new Float64Array(fit.deviation.length);
  }

  attempt(parameters: Float64Array): ScpAttempt {
    if (!this.#regression) return this.fromNominal(parameters);
    const point = coordinates(this.fit.library!.axes, parameters, this.#point);
    const nearest = this.#regression.predict(point, this.#predicted);
    const attempt = this.#deviated(parameters, this.#predicted);
    // Active sets cannot be interpolated, so take the nearest solution's.
    attempt.slots = this.fit.library!.slots[nearest];
    return attempt;
  }

  /**
   * A start with the nominal solution's deviation. Unlike an interpolated start, it cannot lie between
   * two local optima.
   */
  fromNominal(parameters: Float64Array): ScpAttempt {
    return this.#deviated(parameters, this.fit.deviation);
  }

  #deviated(parameters: Float64Array, deviation: Float64Array): ScpAttempt {
    const guess: Trajectory = this.guesser.straight(parameters);
    const { nominal } = this.fit;
    let at = 0;
    for (let k = 0; k < guess.length; k++) {
      const point = guess[k];
      for (let i = 0; i < point.length; i++) point[i] += deviation[at++];
    }
    const scaling = centredOn(guess, nominal.scaling);
    const duals = allocated(deviation.length - at);
    for (let i = 0; i < duals.length; i++) duals[i] = deviation[at + i];
    return { ...nominal, guess, duals, scaling };
  }
}
