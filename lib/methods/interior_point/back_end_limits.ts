import { LIMITS } from "../../limits.ts";
import type { InteriorPoint } from "./interior_point.ts";

/** The back ends scale a state alike at all nodes of a phase, and cannot hold a defect to less than this fraction of that. */
const BEYOND_F32 = 1e-3;

/** Whether a solution needs more steps or finer defects than a back end has, or an algebraic equality bends between its nodes. */
export function isBeyondBackEnds(
  { program, iterate: { values }, problem: { sizes } }: InteriorPoint,
  steps: number[],
  sizeFactors: number[][],
): boolean {
  const { feasibility } = program.equations.system.problem.settings.fast;
  return sizeFactors.flat().some((factor) => factor < BEYOND_F32) ||
    steps.some((own) => own > LIMITS.steps) ||
    program.rows.some(({ kind, isAlgebraic }, r) =>
      kind === "sample" && isAlgebraic && Math.abs(values[r]) > feasibility * sizes[r]
    );
}
