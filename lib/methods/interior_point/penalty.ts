/** The weight ν of the exact penalty, as the stages begin with it. */
import type { AutoScaling } from "../../transcription/scaling/auto_scaler.ts";
import type { InteriorPoint } from "./interior_point.ts";
import type { Program } from "./program.ts";

/** The penalty that the cost calls for: max(1, |∂cost/∂xᵢ| × scaleᵢ / the cost's magnitude) over the final values. */
export function costSlope(
  program: Program,
  lastNode: Float64Array,
  { scales, magnitudes }: AutoScaling,
): number {
  const { cost: { jacobian } } = program.equations;
  const slopes = new Float64Array(jacobian.columns.length);
  jacobian.compute(slopes, program.given.at(-1)!, lastNode);
  return slopes.reduce(
    (most, slope, e) =>
      Math.max(most, Math.abs(slope) * scales[jacobian.columns[e]] / magnitudes.cost || 0),
    1,
  );
}

/** Lowers the penalty towards ten times the largest multiplier of a defect, since a high penalty shortens steps. */
export function loweredPenalty(
  { program, multipliers, problem: { sizes, weights: { penalty } } }: InteriorPoint,
): number {
  const largest = program.rows.reduce(
    (most, { kind }, r) =>
      kind === "defect" ? Math.max(most, Math.abs(multipliers[r]) * sizes[r]) : most,
    0,
  );
  return Math.min(penalty, Math.max(penalty / 10, 10 * largest));
}
