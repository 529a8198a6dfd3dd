import type { System, Trajectory } from "../../transcription/formulation/system.ts";
import { atEvenTimes } from "../../transcription/mesh/times.ts";

/** Two trajectories are the same one where no state and no time differs by more than this share of its scale. */
const SAME = 0.1;

/** A point of least violation, at which a search for feasibility has ended. */
export interface DeadEnd {
  points: Trajectory;
  scales: number[];
  violation: number;
}

/** Whether another search has come to the same trajectory, wherever its nodes are, and does no better there. */
export function hasReached(
  { problem, firstIntegral }: System,
  deadEnd: DeadEnd,
  points: Trajectory,
  violation: number,
): boolean {
  const [known, own] = [deadEnd.points, points].map((one) =>
    atEvenTimes(problem, one, points.length)
  );
  const duration = known.at(-1)!.at(-1)!;
  const scales = deadEnd.scales.map((scale, i) => i < firstIntegral ? scale : Infinity)
    .with(-1, duration);
  return violation >= deadEnd.violation &&
    known.every((point, k) =>
      point.every((value, i) => Math.abs(own[k][i] - value) <= SAME * scales[i])
    );
}
