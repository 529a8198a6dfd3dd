import { byPhase, type Trajectory } from "../../transcription/mesh/times.ts";
import type { Scaling } from "../../transcription/model/model.ts";
import type { InteriorPoint } from "./interior_point.ts";
import type { Program, Row } from "./program.ts";

/** A defect's size falls by this factor at once, if its multiplier is above the penalty divided by it. */
const FALL = 10;
/** No defect is held to less than this fraction of its state's scale. */
const LEAST_FACTOR = 1e-8;

/**
 * A defect is penalised relative to its state's scale, which spans the whole flight. Where the state is far smaller
 * than that, a defect that the penalty hardly sees can stand in for a whole phase. Its multiplier shows that. Such a defect
 * is held to a smaller size, down to that of its state at the interval's nodes, or in its phase.
 *
 * Returns whether a defect that was at its penalty has been given a higher one.
 */
export function holdToLocalSizes(
  { program, problem, multipliers }: InteriorPoint,
  points: Trajectory,
): boolean {
  let wasSaturated = false;
  program.rows.forEach((row, r) => {
    const use = Math.abs(multipliers[r]) / problem.barrier.high[r];
    if (row.kind !== "defect" || !(use > 1 / FALL) || program.isIntegral(row.variable!)) return;
    const scale = problem.sizes[r] / row.sizeFactor;
    const factor = Math.max(
      row.sizeFactor / FALL,
      localSize(program, points, row) / scale,
      LEAST_FACTOR,
    );
    if (!(factor < row.sizeFactor / 2)) return;
    row.sizeFactor = factor;
    wasSaturated ||= use > 0.5;
  });
  return wasSaturated;
}

/** A pinned interval may be a millionth of the flight, and must last as long as its pins say. */
export function holdPinnedTimes(program: Program, points: Trajectory, scaling: Scaling): void {
  const { pins } = points.mesh;
  for (
    const row of program.rows.filter(({ kind, variable }) =>
      kind === "defect" && variable === program.equations.system.clock
    )
  ) {
    if (pins && pins[row.place] >= 0 && pins[row.place + 1] >= 0) {
      row.sizeFactor = Math.min(1, localSize(program, points, row) / program.sizeOf(scaling, row));
    }
  }
}

export function leastSizeFactors(
  { rows, mesh, equations: { system: { states } } }: Program,
): number[][] {
  const least = mesh.counts.map(() => Array<number>(states).fill(1));
  for (const { kind, place, variable, sizeFactor } of rows) {
    const own = least[mesh.phaseOf[place + 1]];
    if (kind === "defect") own[variable!] = Math.min(own[variable!], sizeFactor);
  }
  return least;
}

/** Begins with the sizes that a solution nearby has ended with, on whatever mesh. */
export function resumeLocalSizes(
  program: Program,
  points: Trajectory,
  scaling: Scaling,
  least: number[][],
): void {
  for (const row of program.rows.filter(({ kind }) => kind === "defect")) {
    const factor = least[points.mesh.phaseOf[row.place + 1]][row.variable!];
    if (factor < 1) {
      row.sizeFactor = Math.min(
        1,
        Math.max(factor, localSize(program, points, row) / program.sizeOf(scaling, row)),
      );
    }
  }
}

/** The norm of a defect's state at the nodes of its interval, or how far that state moves in the phase, if that is less. The time's is the interval's duration. */
function localSize(
  { equations: { system: { variables, states, clock } } }: Program,
  points: Trajectory,
  { variable, place }: Row,
): number {
  if (variable === clock) {
    return Math.abs(points[place + 1][clock] - points[place][clock]) || Infinity;
  }
  const entries = [...variables.keys()].filter((i) =>
    i < states && variables[i].group === variables[variable!].group
  );
  const own = byPhase(points)[points.mesh.phaseOf[place + 1]];
  const norms = [place, place + 1].map((k) => Math.hypot(...entries.map((i) => points[k][i])));
  const distances = own.map((point) => Math.hypot(...entries.map((i) => point[i] - own[0][i])));
  return Math.min(Math.max(...norms), Math.max(...distances) || Infinity);
}
