import { ImplicitStage, type StageEquations } from "../../base/numbers/implicit_stage.ts";
import { SDIRK, SDIRK_ERROR } from "../../base/numbers/tableaus.ts";
import { compileJs } from "../../problem/graph/emit_js.ts";
import type { Node } from "../../problem/graph/graph.ts";
import type { Ramp, Run, StepEquations } from "./integrator.ts";

/** The relative change of a state by which the Jacobian is differenced. */
const DIFFERENCE = 1e-8;

/** Newton's method measures a change against at least this many times the error that a step may have. */
const NEWTON_FLOOR = 1e6;

/** A {@link Run} for stiff equations, by an implicit method. */
export function compileStiffRun(equations: StepEquations, watched: Node[], stride: number): Run {
  const { states, controls, width, integrated } = equations;
  const size = integrated.length;
  const computeRates = compileJs(integrated.map(({ rate }) => rate));
  const computeWatched = compileJs(watched);
  const stage = new ImplicitStage(size);
  const [start, value, base, floors, moved, error, ...rates] = Array.from(
    { length: 6 + SDIRK.at.length },
    () => new Float64Array(size),
  );
  const point = new Float64Array(width);
  let given: Float64Array;
  let dilation = 1;

  const hold = ({ first, last }: Ramp, along: number): void => {
    for (let j = 0; j < controls; j++) point[states + j] = first[j] + along * (last[j] - first[j]);
    dilation = first[controls] + along * (last[controls] - first[controls]);
  };
  const stageEquations: StageEquations = {
    rates(out, x): void {
      for (let i = 0; i < size; i++) point[integrated[i].entry] = x[i];
      computeRates(out, given, point);
      for (let i = 0; i < size; i++) out[i] *= dilation;
    },
    addJacobian(matrix, factor, x, atX): void {
      // No rate reads an integral.
      for (let j = 0; j <= states; j++) {
        const kept = x[j];
        const change = DIFFERENCE * (Math.abs(kept) + (floors[j] < Infinity ? floors[j] : 0)) ||
          DIFFERENCE;
        x[j] += change;
        this.rates(moved, x);
        x[j] = kept;
        for (let i = 0; i < size; i++) {
          matrix[i * size + j] += factor * (moved[i] - atX[i]) / change;
        }
      }
    },
  };

  /** Moves `value` by one step, and leaves the estimate of its error in `error`. */
  const step = (ramp: Ramp, from: number, fraction: number): void => {
    const length = ramp.length * fraction;
    start.set(value);
    error.fill(0);
    SDIRK.earlier.forEach((earlier, s) => {
      base.set(start);
      earlier.forEach((weight, j) => {
        for (let i = 0; i < size; i++) base[i] += length * weight * rates[j][i];
      });
      hold(ramp, from + SDIRK.at[s] * fraction);
      stage.solve(stageEquations, value, rates[s], { base, step: length * SDIRK.diagonal, floors });
      for (let i = 0; i < size; i++) error[i] += length * SDIRK_ERROR[s] * rates[s][i];
    });
    // The embedded method is not stable, and this takes out what it makes of modes that have died away.
    stage.lu.solve(error);
  };

  return (rows, at, parameters, ramp, from, fraction, count, weights) => {
    given = parameters;
    point.set(rows.subarray(at, at + width));
    for (let i = 0; i < size; i++) {
      value[i] = point[integrated[i].entry];
      floors[i] = NEWTON_FLOOR / weights[i];
    }
    for (let n = 0;; n++, at += stride) {
      hold(ramp, from + n * fraction);
      for (let i = 0; i < size; i++) point[integrated[i].entry] = value[i];
      rows.set(point, at);
      computeWatched(rows.subarray(at + width), given, point);
      if (n > 0) {
        const sum = error.reduce((sum, one, i) => sum + weights[i] * Math.abs(one), 0);
        if (!((rows[at + width + watched.length] = sum) <= 1)) return n;
      }
      if (n === count) return n;
      step(ramp, from + n * fraction, fraction);
    }
  };
}
